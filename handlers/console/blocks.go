package console

import "time"

// page is one screen of the console.
type page struct {
	Title, Lead string
	// Back leads to the list that the page belongs to.
	Back    *button
	Badges  []badge
	Actions []button
	Blocks  blocks
	// Image is the URL of an image that a block loads from elsewhere.
	Image string
}

// block is a part of a page, drawn by the template that it names.
type block interface{ template() string }

type blocks []block

// card is a box with a heading. Tables and rows reach to its edges.
type card struct {
	Title, Lead string
	Actions     []button
	Blocks      blocks
	Danger      bool
}

// columns stand side by side where there is room.
type columns []blocks

// paragraph is a line of explanation.
type paragraph string

// tone colours a note or a badge. The zero value is neutral.
type tone string

const (
	good    tone = "good"
	warning tone = "warning"
	bad     tone = "bad"
	accent  tone = "accent"
)

// note is a message that stands out, and may lead somewhere.
type note struct {
	Tone tone
	Text string
	Link *button
}

type badge struct {
	Text string
	Tone tone
}

// facts is a list of named values.
type facts []fact

type fact struct {
	Label, Value, Hint string
	URL                string
	Time               time.Time
	// Copy shows the value, which may have several lines, as code with a button that copies it.
	Copy bool
}

// table turns into a list of cards on a phone. The first cell names its row.
type table struct {
	// Caption names the table for those who do not see where it stands.
	Caption string
	Columns []string
	Rows    [][]cell
	// Empty is shown in place of a table with no rows.
	Empty string
	// More are the links to other pages of the table.
	More []button
}

type cell struct {
	Text, Detail, URL string
	Code              bool
	// Time, if set, is shown in place of Text.
	Time    time.Time
	Badges  []badge
	Actions []button
}

// rows is a list of things, each with what can be done to it.
type rows []row

type row struct {
	Icon, Title, Detail string
	Tone                tone
	Badges              []badge
	Actions             []button
}

// button is a link if it has a URL, a form of its own if it has Post, and else submits the form that holds it.
type button struct {
	Label, Icon string
	// Style is empty, primary, danger or risky.
	Style string
	// Description replaces the label for those who do not see what the button stands beside.
	Description string
	URL         string
	NewTab      bool
	Name, Value string
	Post        *form
}

const (
	primary = "primary"
	danger  = "danger"
	risky   = "risky"
)

func (*card) template() string     { return "card" }
func (columns) template() string   { return "columns" }
func (paragraph) template() string { return "paragraph" }
func (note) template() string      { return "note" }
func (facts) template() string     { return "facts" }
func (*table) template() string    { return "table" }
func (rows) template() string      { return "rows" }
func (*form) template() string     { return "form" }

// forms returns the forms among the blocks, however deep.
func (list blocks) forms() (found []*form) {
	for _, b := range list {
		switch b := b.(type) {
		case *form:
			found = append(found, b)
		case *card:
			found = append(found, b.Blocks.forms()...)
		case columns:
			for _, column := range b {
				found = append(found, column.forms()...)
			}
		}
	}
	return found
}
