package userlist

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	maxProblems   = 100
	problemsShown = 10 // in an error's text
	previewRows   = 20
	maxExamples   = 5
)

var (
	// ErrRefused means that the list is at fault, and that nothing was changed.
	ErrRefused = errors.New("nothing was imported")
	// ErrTooLarge is an [ErrRefused] for a list of more than [MaxSize].
	ErrTooLarge = fmt.Errorf("%w: the list is larger than %d MiB: split it, or leave out the columns that are not needed", ErrRefused, MaxSize>>20)
	// ErrIncomplete means that the list was sound, but writing it failed.
	ErrIncomplete = errors.New("the import is incomplete")
)

// Summary says how a list was read and what it did, or in a dry run would do. It holds no PIN.
type Summary struct {
	DryRun    bool     `json:"dry_run"`
	Format    string   `json:"format,omitempty" doc:"Whose export the list is, or plain"`
	Container string   `json:"container,omitempty" doc:"csv or xlsx"`
	Encoding  string   `json:"encoding,omitempty"`
	Separator string   `json:"separator,omitempty"`
	Sheet     string   `json:"sheet,omitempty"`
	Columns   []Column `json:"columns,omitempty"`
	Ignored   []string `json:"ignored,omitempty" doc:"The headings of the columns that are not read"`

	Added      int `json:"added"`
	Changed    int `json:"changed"`
	Unchanged  int `json:"unchanged"`
	Skipped    int `json:"skipped" doc:"Rows with no number, repeated rows, and mailboxes that are no user's"`
	WithoutPIN int `json:"without_pin" doc:"Users of the list who cannot log in until they get a PIN"`
	Written    int `json:"written" doc:"Users whom the store has confirmed"`

	Preview      []Row     `json:"preview,omitempty" doc:"The list's first users"`
	Warnings     []string  `json:"warnings,omitempty"`
	Problems     []Problem `json:"problems,omitempty" doc:"Up to 100"`
	ProblemCount int       `json:"problem_count"`
}

// Column says which field a column of the list fills.
type Column struct {
	Letter  string `json:"letter"`
	Heading string `json:"heading,omitempty"`
	Field   string `json:"field"`
}

func (c Column) String() string {
	if c.Heading == "" {
		return fmt.Sprintf("%s (%s)", c.Letter, c.Field)
	}
	return fmt.Sprintf("%s (%s)", c.Letter, c.Heading)
}

// Row is a user as the import leaves them.
type Row struct {
	Row    int    `json:"row"`
	Number string `json:"number"`
	Name   string `json:"name"`
	Kind   string `json:"kind"`
	HasPIN bool   `json:"has_pin"`
	Action string `json:"action" enum:"add,change,keep"`
}

// Problem is one reason to refuse a list. Rows count from 1, as in a spreadsheet.
type Problem struct {
	Row     int    `json:"row,omitempty"`
	Column  string `json:"column,omitempty"`
	Message string `json:"message"`
}

func (p *Problem) Error() string {
	switch {
	case p.Row == 0:
		return p.Message
	case p.Column == "":
		return fmt.Sprintf("row %d: %s", p.Row, p.Message)
	}
	return fmt.Sprintf("row %d, column %s: %s", p.Row, p.Column, p.Message)
}

func fileProblem(format string, args ...any) *Problem {
	return &Problem{Message: fmt.Sprintf(format, args...)}
}

// report notes why a list is refused.
func (s *Summary) report(err error) {
	problem, ok := errors.AsType[*Problem](err)
	if !ok {
		problem = &Problem{Message: err.Error()}
	}
	if s.ProblemCount++; s.ProblemCount <= maxProblems {
		s.Problems = append(s.Problems, *problem)
	}
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func (s *Summary) refusal() error {
	if s.ProblemCount == 0 {
		return nil
	}
	slices.SortStableFunc(s.Problems, func(a, b Problem) int { return a.Row - b.Row })
	if s.ProblemCount == 1 {
		return fmt.Errorf("%w: %w", ErrRefused, &s.Problems[0])
	}
	var text strings.Builder
	for _, problem := range s.Problems[:min(problemsShown, len(s.Problems))] {
		text.WriteString("\n  " + problem.Error())
	}
	if more := s.ProblemCount - problemsShown; more > 0 {
		fmt.Fprintf(&text, "\n  and %d more", more)
	}
	return fmt.Errorf("%w: the list has %d problems:%s", ErrRefused, s.ProblemCount, &text)
}

// tally counts the users of whom a warning speaks, and keeps the first few.
type tally struct {
	count    int
	examples []string
}

func (t *tally) add(number string) {
	if t.count++; t.count <= maxExamples {
		t.examples = append(t.examples, number)
	}
}

func (t tally) warn(s *Summary, what string) {
	switch examples := strings.Join(t.examples, ", "); {
	case t.count > maxExamples:
		s.warn("%s: %s and %d more", what, examples, t.count-maxExamples)
	case t.count > 0:
		s.warn("%s: %s", what, examples)
	}
}
