// Package userlist imports a site's users from the lists that administrators
// have, in CSV or xlsx, and exports them again.
package userlist

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// batchSize is how many users share a commit. Calls and log-ins get their turn between two.
const batchSize = 500

// Options steer an import. The zero value detects everything, and writes.
type Options struct {
	DryRun bool
	// Encoding names the encoding of a CSV file that has no byte order mark.
	Encoding string
	// Sheet names the sheet of a workbook.
	Sheet string
	// Progress, if set, is called every few hundred rows, on the caller's goroutine.
	Progress func(Progress)
}

// The stages of an import, in their order.
const (
	Reading  = "reading"
	Checking = "checking"
	Writing  = "writing"
)

// Progress says how far a stage has come. Total is 0 while it is unknown.
type Progress struct {
	Stage string `json:"stage"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
}

type job struct {
	Summary
	site    *roles.Site
	store   state.Store
	options Options
	list    *list
	// holders gives, for an alternative identifier that changes hands, who has it now.
	holders map[string]string

	shortPINs, withoutPIN, strayMailboxes tally
}

// Import adds and changes the users of a list. It deletes nobody, and leaves
// alone what the list does not mention.
//
// Nothing is written unless every row is sound: otherwise the error is an
// [ErrRefused], and the summary lists the problems. Once writing has begun it
// goes on even if ctx ends. If the store fails for good, the error is an
// [ErrIncomplete]: each user is then as before or as in the list, and the same
// import again does the rest.
func Import(ctx context.Context, site *roles.Site, store state.Store, data []byte, options Options) (Summary, error) {
	j := &job{Summary: Summary{DryRun: options.DryRun}, site: site, store: store, options: options, holders: map[string]string{}}
	err := j.run(ctx, data)
	return j.Summary, err
}

func (j *job) run(ctx context.Context, data []byte) error {
	if len(data) > MaxSize {
		j.report(ErrTooLarge)
		return ErrTooLarge
	}
	err := j.read(ctx, data)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		j.report(err)
		return j.refusal()
	}
	j.list.sort(&j.Summary)
	if err := j.compare(ctx); err != nil {
		return fmt.Errorf("nothing was imported: read the site's users: %w", err)
	}
	if j.Skipped > 0 && len(j.list.entries) == 0 && j.ProblemCount == 0 {
		j.warn("no row has a number")
	}
	j.WithoutPIN = j.withoutPIN.count
	j.withoutPIN.warn(&j.Summary, "without a PIN, and unable to log in until one is set")
	j.shortPINs.warn(&j.Summary, "with a short PIN, whose leading zeros a spreadsheet may have dropped")
	j.strayMailboxes.warn(&j.Summary, "skipped, as mailboxes of no user (import the extensions first)")
	if err := j.refusal(); err != nil || j.DryRun {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return j.write(context.WithoutCancel(ctx))
}

func (j *job) progress(stage string, done, total int) {
	if j.options.Progress != nil {
		j.options.Progress(Progress{stage, done, total})
	}
}

// compare decides what each entry does to the site.
func (j *job) compare(ctx context.Context) error {
	claimed, done := map[string]int32{}, 0
	for batch := range slices.Chunk(j.list.entries, batchSize) {
		users, err := j.stored(ctx, batch)
		if err != nil {
			return err
		}
		for i, user := range users {
			j.compareUser(&batch[i], user)
		}
		if err := j.checkIdentifiers(ctx, batch, claimed); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		done += len(batch)
		j.progress(Checking, done, len(j.list.entries))
	}
	return nil
}

// stored reads a batch's users. One scan finds them all, unless the site has many others between them.
func (j *job) stored(ctx context.Context, batch []entry) ([]*state.User, error) {
	justBefore := []byte(batch[0].number() + "\xff")
	justBefore[len(justBefore)-2]--
	page, err := state.List[state.User](ctx, j.store, string(justBefore), len(batch))
	if err != nil {
		return nil, err
	}
	users := make([]*state.User, 0, len(batch))
	var beyond []string
	for _, e := range batch {
		switch at, found := slices.BinarySearchFunc(page, e.number(), func(u *state.User, number string) int { return strings.Compare(u.Number, number) }); {
		case found:
			users = append(users, page[at])
		case at == len(batch):
			beyond = append(beyond, e.number())
		default:
			users = append(users, &state.User{Profile: state.Profile{Number: e.number()}})
		}
	}
	rest, err := state.GetMany[state.User](ctx, j.store, beyond)
	return append(users, rest...), err
}

func (j *job) compareUser(e *entry, user *state.User) {
	before, existed := user.Profile, user.Exists()
	if !existed && j.list.layout.format.mailboxes {
		j.Skipped++
		j.strayMailboxes.add(user.Number)
		return
	}
	j.list.apply(*e, &user.Profile)
	pin, _ := e.pin()
	e.newPIN = pin != "" && !j.site.HasPIN(user, pin)
	switch {
	case !existed:
		e.action = add
		j.Added++
	case e.newPIN || !sameProfile(before, user.Profile):
		e.action = change
		j.Changed++
		// What the list does not mention may no longer fit the numbering plan.
		if err := j.site.CheckProfile(user.Profile); err != nil {
			j.report(j.list.problem(*e, numberField, "this user's stored details need mending first: %s", withoutValue(err, user.Number)))
		}
	default:
		e.action = keep
		j.Unchanged++
	}
	hasPIN := pin != "" || len(user.PIN) > 0
	if !hasPIN && user.Kind == state.Person {
		j.withoutPIN.add(user.Number)
	}
	j.preview(Row{int(e.row), user.Number, user.Name, string(user.Kind), hasPIN, e.action.String()})
}

// preview keeps the rows that come first in the file.
func (j *job) preview(row Row) {
	at, _ := slices.BinarySearchFunc(j.Preview, row, func(a, b Row) int { return a.Row - b.Row })
	if at < previewRows {
		row.Number, row.Name = strings.Clone(row.Number), strings.Clone(row.Name) // they share their memory with the PIN
		j.Preview = slices.Insert(j.Preview[:min(len(j.Preview), previewRows-1)], at, row)
	}
}

// checkIdentifiers makes sure that no alternative identifier ends up with two users.
func (j *job) checkIdentifiers(ctx context.Context, batch []entry, claimed map[string]int32) error {
	var ids []string
	var claimants []entry
	for _, e := range batch {
		id := j.list.alternativeID(e)
		if id == "" {
			continue
		}
		if row, taken := claimed[id]; taken {
			j.report(j.list.problem(e, alternativeIDField, "row %d has this identifier too", row))
			continue
		}
		if claimed[id] = e.row; e.action != keep {
			ids, claimants = append(ids, id), append(claimants, e)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	aliases, err := state.GetMany[state.Alias](ctx, j.store, ids)
	for i, alias := range aliases {
		switch holder := alias.User; {
		case holder == "" || holder == claimants[i].number():
		case j.list.has(holder):
			j.holders[ids[i]] = holder
		default:
			j.report(j.list.problem(claimants[i], alternativeIDField, "this identifier belongs to %s: take it from them first, or in the same list", holder))
		}
	}
	return err
}
