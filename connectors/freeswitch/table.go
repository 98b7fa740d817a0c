package freeswitch

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/rightofway"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// realm is the table's, in mod_hash. Each key ends in @DOMAIN, which keeps tenants apart.
	realm = "pum-table"
	// offVariable stands before the realm wherever a call reads it. Set on a channel or globally, it hides every row.
	offVariable = "pum_off"

	// turnRealm holds these keys, which order the nodes' writes.
	turnRealm  = "pum-turn"
	turnKey    = "turn"    // what the next write must name; it is missing while one runs
	begunKey   = "begun"   // set by the first write, which has no turn to name
	waitingKey = "waiting" // the node that has asked for the right of way
	// clearedTurn is a turn that no write names.
	clearedTurn = "cleared"

	// runningLimit is far longer than FreeSWITCH takes over one write. After it, the turn counts as lost.
	runningLimit = 2 * time.Second
	rowsAtOnce   = 50 // that are read one by one, rather than from a dump
)

// validKey keeps a stranger's key out of a command's syntax.
var validKey = regexp.MustCompile(`^[\w.+*#-]+$`)

// table keeps rows in mod_hash, which reads and replaces each in one step. They last until FreeSWITCH stops.
type table struct {
	directory directory
	link      *link
	way       *rightofway.Node
}

// NewTable returns the table of one site in a FreeSWITCH. It needs no [Connector], and nothing connects until it
// is used.
func NewTable(config Config) (connectors.Table, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	t := &table{directory: newDirectory(config), link: newLink(config)}
	t.way = rightofway.New(rightofway.Board{
		Read: func(ctx context.Context) (string, error) {
			return t.link.api(ctx, "hash select/"+t.place(turnRealm, waitingKey))
		},
		Write: func(ctx context.Context, node string) error {
			_, err := t.link.api(ctx, "hash "+assignment(t.place(turnRealm, waitingKey), node))
			return err
		},
	})
	return t, nil
}

// place is a key as mod_hash's commands name it.
func (t *table) place(realm, key string) string { return realm + "/" + key + "@" + t.directory.domain }

func assignment(place, value string) string {
	if value == "" {
		return "delete/" + place
	}
	return "insert/" + place + "/" + value
}

// Phones leaves out the directory's users who have not registered, since many have a mailbox and no phone.
func (t *table) Phones(ctx context.Context) ([]string, error) {
	err := requireCommands(ctx, t.link.api, tableCommands)
	if errors.Is(err, errNoCommand) {
		return nil, fmt.Errorf("%w: %w", connectors.ErrNoTable, err)
	}
	if err != nil {
		return nil, err
	}
	registered, err := t.directory.registrations(ctx, t.link.api, everyRegistration)
	phones := slices.Collect(maps.Keys(t.directory.users))
	for _, r := range registered {
		phones = append(phones, r.desk)
	}
	slices.Sort(phones)
	return slices.Compact(phones), err
}

func (t *table) Keys(ctx context.Context) ([]string, error) {
	rows, err := t.dump(ctx)
	return slices.Sorted(maps.Keys(rows)), err
}

// dump returns the rows that calls can see.
func (t *table) dump(ctx context.Context) (connectors.Rows, error) {
	listing, err := t.link.api(ctx, "expand hash_dump db ${"+offVariable+"}"+realm)
	rows := connectors.Rows{}
	for line := range strings.Lines(listing) {
		row, inRealm := strings.CutPrefix(strings.TrimSuffix(line, "\n"), "D/"+realm+"_")
		place, value, _ := strings.Cut(row, "/")
		if key, ours := strings.CutSuffix(place, "@"+t.directory.domain); inRealm && ours && validKey.MatchString(key) {
			rows[key] = value
		}
	}
	return rows, err
}

func (t *table) Read(ctx context.Context, keys []string) (connectors.Rows, error) {
	read := t.dump
	if len(keys) <= rowsAtOnce {
		read = func(ctx context.Context) (connectors.Rows, error) { return t.readEach(ctx, keys) }
	}
	held, err := read(ctx)
	rows := connectors.Rows{}
	for _, key := range keys {
		if held[key] != "" {
			rows[key] = held[key]
		}
	}
	return rows, err
}

func (t *table) readEach(ctx context.Context, keys []string) (rows connectors.Rows, err error) {
	rows = connectors.Rows{}
	for _, key := range keys {
		if validKey.MatchString(key) && err == nil {
			rows[key], err = t.link.api(ctx, "expand hash select/${"+offVariable+"}"+t.place(realm, key))
		}
	}
	return rows, err
}

func (t *table) Write(ctx context.Context, turn string, rows connectors.Rows) (string, error) {
	t.way.GiveWay(ctx)
	next := newTurn()
	now, err := t.put(ctx, turn, next, rows)
	if err != nil {
		return turn, err
	}
	t.way.Note(ctx, now.turn != next && !now.cleared(), now.waiting)
	now, err = t.awaitTurn(ctx, now)
	switch {
	case err != nil:
		return turn, err
	case now.cleared():
		return "", connectors.ErrTableCleared
	case now.turn != next:
		return now.turn, connectors.ErrOvertaken
	}
	return next, nil
}

// newTurn is short, because FreeSWITCH gives up the processor after each byte of a command.
func newTurn() string { return rand.Text()[:12] }

// turnState is what the switch says of the writes.
type turnState struct {
	turn, waiting string
	begun, off    bool
}

func (s turnState) cleared() bool { return s.off || s.turn == clearedTurn }

// Text is hidden from one expansion by a backslash, and from cond by the encoding of a URL.
var (
	hideFromExpansion = strings.NewReplacer("$", `\$`)
	hideFromCond      = strings.NewReplacer("%", "%25", "$", "%24", ":", "%3A", `\`, "%5C")
)

// put is one command, which takes the turn, sets the rows and leaves the next turn. FreeSWITCH runs it to its end
// whatever becomes of the node, and runs none of the rest unless the turn could be taken.
func (t *table) put(ctx context.Context, turn, next string, rows connectors.Rows) (turnState, error) {
	take := "delete_ifmatch/" + t.place(turnRealm, turnKey) + "/" + turn
	if turn == "" {
		take = "insert_ifempty/" + t.place(turnRealm, begunKey) + "/true"
	}
	var script strings.Builder
	for _, key := range slices.Sorted(maps.Keys(rows)) {
		if !validKey.MatchString(key) {
			return turnState{}, fmt.Errorf("%q cannot be a key of the table", key)
		}
		script.WriteString("${hash(" + assignment(t.place(realm, key), hideFromExpansion.Replace(rows[key])) + ")}")
	}
	script.WriteString("${hash(" + assignment(t.place(turnRealm, turnKey), next) + ")}")
	taken := "${regex(${hash(${" + offVariable + "}" + take + ")}|^.OK)}"
	guarded := "${url_decode(${cond(" + taken + " == true ? " + hideFromCond.Replace(script.String()) + " : lost)})}"
	// Deleting a row that is not there says -ERR, which would pass for a refusal if no word stood before it.
	return t.readState(ctx, "expand eval rows"+guarded+hideFromExpansion.Replace(t.stateQuery()))
}

func (t *table) stateQuery() string {
	query := "=${" + offVariable + "}"
	for _, key := range []string{begunKey, turnKey, waitingKey} {
		query += "/${hash(select/" + t.place(turnRealm, key) + ")}"
	}
	return query
}

func (t *table) state(ctx context.Context) (turnState, error) {
	return t.readState(ctx, "eval "+t.stateQuery())
}

// readState runs a command whose output ends with that of stateQuery.
func (t *table) readState(ctx context.Context, command string) (turnState, error) {
	output, err := t.link.api(ctx, command)
	if err != nil {
		return turnState{}, err
	}
	fields := strings.Split(output[strings.LastIndex(output, "=")+1:], "/")
	if len(fields) != 4 {
		return turnState{}, fmt.Errorf("FreeSWITCH's answer to a write cannot be read: %.80q", output)
	}
	return turnState{off: fields[0] != "", begun: fields[1] != "", turn: fields[2], waiting: fields[3]}, nil
}

// awaitTurn waits for the end of another node's write.
func (t *table) awaitTurn(ctx context.Context, now turnState) (turnState, error) {
	var err error
	for began := time.Now(); err == nil && now.begun && now.turn == "" && !now.off; {
		if time.Since(began) > runningLimit {
			return turnState{}, t.forgetTurns(ctx)
		}
		wait.Pause(ctx, time.Millisecond)
		now, err = t.state(ctx)
	}
	return now, err
}

// forgetTurns lets the next write be a first one.
func (t *table) forgetTurns(ctx context.Context) error {
	return t.link.deleteKey(ctx, t.place(turnRealm, begunKey))
}

func (t *table) Clear(ctx context.Context) error {
	now, err := t.state(ctx)
	for err == nil && !now.cleared() {
		if now, err = t.awaitTurn(ctx, now); err == nil {
			now, err = t.put(ctx, now.turn, clearedTurn, nil)
		}
	}
	if err != nil {
		return err
	}
	keys, err := t.Keys(ctx)
	for batch := range slices.Chunk(keys, rowsAtOnce) {
		command := "eval rows"
		for _, key := range batch {
			command += "${hash(" + assignment(t.place(realm, key), "") + ")}"
		}
		if _, err := t.link.api(ctx, command); err != nil {
			return err
		}
	}
	return err
}

func (t *table) Resume(ctx context.Context) error {
	if _, err := t.link.api(ctx, "global_setvar "+offVariable+"="); err != nil {
		return err
	}
	now, err := t.state(ctx)
	if err == nil && now.turn == clearedTurn {
		_, err = t.put(ctx, clearedTurn, newTurn(), nil)
	}
	return err
}
