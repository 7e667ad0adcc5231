package importer

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

const (
	// runBytes of entries are sorted in memory at a time.
	runBytes = 4 << 20
	// entryOverhead is what an entry takes in memory beside its text.
	entryOverhead = 64
)

// sorter gives back values in the order of their keys, and those of one key in the order they came.
// What outgrows its memory goes to a file, in sorted runs that are merged at the end.
type sorter struct {
	dir          string
	pending      []entry
	pendingBytes int
	file         *os.File
	fileBytes    int64
	runs         sortedRuns
}

type entry struct {
	key   string
	value []byte
}

// add takes value over.
func (s *sorter) add(key string, value []byte) error {
	s.pending = append(s.pending, entry{key, value})
	if s.pendingBytes += len(key) + cap(value) + entryOverhead; s.pendingBytes < runBytes {
		return nil
	}
	return s.spill()
}

func (s *sorter) takePending() []entry {
	entries := s.pending
	s.pending, s.pendingBytes = nil, 0
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	return entries
}

func (s *sorter) spill() (err error) {
	if s.file == nil {
		if s.file, err = namelessFile(s.dir); err != nil {
			return err
		}
	}
	start := s.fileBytes
	out := bufio.NewWriterSize(s.file, 64<<10)
	for _, e := range s.takePending() {
		s.fileBytes += writeField(out, []byte(e.key)) + writeField(out, e.value)
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("keep the rows in a temporary file: %w", err)
	}
	in := bufio.NewReaderSize(io.NewSectionReader(s.file, start, s.fileBytes-start), 16<<10)
	s.runs = append(s.runs, &sortedRun{start: start, in: in})
	return nil
}

// namelessFile is gone once closed, even by a kill. A node's data_dir may be read-only.
func namelessFile(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, ".authflow-import-")
	if err != nil {
		if file, err = os.CreateTemp("", ".authflow-import-"); err != nil {
			return nil, err
		}
	}
	return file, os.Remove(file.Name())
}

// drain passes on every value. The sorter is then spent.
func (s *sorter) drain(take func(value []byte) error) error {
	if s.file == nil {
		for _, e := range s.takePending() {
			if err := take(e.value); err != nil {
				return err
			}
		}
		return nil
	}
	if err := s.spill(); err != nil {
		return err
	}
	return s.runs.merge(take)
}

// close ignores errors, as the data is no longer wanted.
func (s *sorter) close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}

// writeField leaves errors to the writer's Flush.
func writeField(out *bufio.Writer, field []byte) int64 {
	head, _ := out.Write(binary.AppendUvarint(out.AvailableBuffer(), uint64(len(field))))
	body, _ := out.Write(field)
	return int64(head + body)
}

func readField(in *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	}
	field := make([]byte, size)
	_, err = io.ReadFull(in, field)
	return field, err
}

// sortedRun holds only the key of its next entry, since a value may be large.
type sortedRun struct {
	start int64
	in    *bufio.Reader
	key   string
}

// sortedRuns is a heap.
type sortedRuns []*sortedRun

func (h *sortedRuns) merge(take func(value []byte) error) error {
	runs := *h
	*h = nil
	for _, run := range runs {
		if err := h.enter(run); err != nil {
			return err
		}
	}
	for h.Len() > 0 {
		run := heap.Pop(h).(*sortedRun)
		value, err := readField(run.in)
		if err != nil {
			return err
		}
		if err := take(value); err != nil {
			return err
		}
		if err := h.enter(run); err != nil {
			return err
		}
	}
	return nil
}

// enter puts a run in line by its next key, unless it is used up.
func (h *sortedRuns) enter(run *sortedRun) error {
	key, err := readField(run.in)
	if errors.Is(err, io.EOF) {
		return nil
	}
	run.key = string(key)
	heap.Push(h, run)
	return err
}

func (h *sortedRuns) Len() int      { return len(*h) }
func (h *sortedRuns) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *sortedRuns) Push(run any)  { *h = append(*h, run.(*sortedRun)) }

func (h *sortedRuns) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return a.key < b.key || a.key == b.key && a.start < b.start
}

func (h *sortedRuns) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
