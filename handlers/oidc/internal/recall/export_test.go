package recall

const EntryBytes = entryBytes

func (m *Memory[V]) Room() int { return m.room() }

func (m *Memory[V]) SetRoom(bytes int) { m.room = func() int { return bytes } }

// Contents returns the number of entries, what their sizes add up to, and what the memory believes that to be.
func (m *Memory[V]) Contents() (entries, held, counted int) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, e := range m.entries {
		held += entryBytes + e.Size
	}
	return len(m.entries), held, m.bytes
}
