package userlist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// writers is how many batches are under way at once, to share round trips and flushes.
	writers = 4
	// patience outlasts a restart or a failover of Redis.
	patience      = 30 * time.Second
	retryInterval = 500 * time.Millisecond
)

// write commits in batches: a million users in one commit would hold up every
// call for seconds. Users who trade identifiers are in one batch, so that none
// is ever left without.
func (j *job) write(ctx context.Context) error {
	pending := slices.DeleteFunc(j.list.entries, func(e entry) bool { return e.action != add && e.action != change })
	traders := j.takeTraders(&pending)
	total := len(pending)
	for _, group := range traders {
		total += len(group)
	}
	for wave := range slices.Chunk(slices.AppendSeq(traders, slices.Chunk(pending, batchSize)), writers) {
		if doubtful, err := j.saveWave(ctx, wave); err != nil {
			return fmt.Errorf("%w: %d of %d users are written, and %d more may be; import the same list again to finish: %w",
				ErrIncomplete, j.Written, total, doubtful, err)
		}
		j.progress(Writing, j.Written, total)
	}
	return nil
}

// saveWave returns how many users were in the batches that failed.
func (j *job) saveWave(ctx context.Context, wave [][]entry) (doubtful int, err error) {
	failures := make([]error, len(wave))
	var saving sync.WaitGroup
	for i, batch := range wave {
		saving.Go(func() { failures[i] = j.save(ctx, batch) })
	}
	saving.Wait()
	for i, batch := range wave {
		if failures[i] == nil {
			j.Written += len(batch)
		} else {
			doubtful += len(batch)
		}
	}
	return doubtful, cmp.Or(failures...)
}

// takeTraders moves those who hand identifiers to each other into batches of their own.
func (j *job) takeTraders(pending *[]entry) (batches [][]entry) {
	if len(j.holders) == 0 || len(*pending) <= batchSize {
		return nil
	}
	byNumber, partners := map[string]entry{}, map[string][]string{}
	for _, e := range *pending {
		if holder, ok := j.holders[j.list.alternativeID(e)]; ok {
			partners[holder] = append(partners[holder], e.number())
			partners[e.number()] = append(partners[e.number()], holder)
		}
	}
	var numbers []string
	*pending = slices.DeleteFunc(*pending, func(e entry) bool {
		trades := partners[e.number()] != nil
		if trades {
			byNumber[e.number()], numbers = e, append(numbers, e.number())
		}
		return trades
	})
	var batch []entry
	for _, first := range numbers {
		for chain := []string{first}; len(chain) > 0; chain = chain[1:] {
			if e, ok := byNumber[chain[0]]; ok {
				delete(byNumber, chain[0])
				batch, chain = append(batch, e), append(chain, partners[chain[0]]...)
			}
		}
		if len(batch) >= batchSize {
			batches, batch = append(batches, batch), nil
		}
	}
	if len(batch) > 0 {
		batches = append(batches, batch)
	}
	return batches
}

// save may repeat a commit whose answer was lost, which does no harm.
func (j *job) save(ctx context.Context, batch []entry) error {
	changes := make([]roles.UserChange, 0, len(batch))
	for _, e := range batch {
		id := j.list.alternativeID(e)
		if holder, ok := j.holders[id]; ok {
			changes = append(changes, roles.UserChange{Number: holder, OnlyExisting: true, Edit: func(p *state.Profile) {
				if p.AlternativeID == id {
					p.AlternativeID = ""
				}
			}})
		}
		change := roles.UserChange{Number: e.number(), Edit: func(p *state.Profile) { j.list.apply(e, p) }}
		if e.newPIN {
			pin, _ := e.pin()
			change.PIN = &pin
		}
		changes = append(changes, change)
	}
	for giveUp := time.Now().Add(patience); ; time.Sleep(retryInterval) {
		_, err := j.site.SaveUsers(ctx, changes...)
		if err == nil || errors.Is(err, roles.ErrInvalid) || errors.Is(err, roles.ErrExists) || time.Now().After(giveUp) {
			return err
		}
	}
}
