package asterisk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/rightofway"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

// Asterisk's limits. It cuts a longer variable without a word.
const (
	maxAssignments = 20     // in one MSet; older versions take 24
	maxVariable    = 3800   // bytes, of 4095
	maxErrand      = 28_000 // bytes of variables in one request, of 40,960 once they are JSON
	maxBatches     = 200    // variables in one request, whose names take room too
	rowsAtOnce     = 16     // that usually fit one variable
)

// pausedKey is outside the table's family, so that it outlasts a `database deltree pum/table`.
const pausedKey = "pum/paused"

// waitingGlobal names the node to which the others are to give way. The job put reports it.
const waitingGlobal = "pum_table_waiting"

// validKey keeps a stranger's key out of the dialplan's syntax.
var validKey = regexp.MustCompile(`^pum/table/[\w/@.+*#-]+$`)

// table keeps rows in AstDB. ARI may not call DB, so the jobs put and get of pum-control do it.
type table struct {
	endpoints endpoints
	control   *control
	way       *rightofway.Node
}

// NewTable returns the table of one Asterisk. It needs no [Connector], and nothing connects until it is used.
func NewTable(config Config) (connectors.Table, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	control := newControl(config)
	way := rightofway.New(rightofway.Board{
		Read:  func(ctx context.Context) (string, error) { return control.Global(ctx, waitingGlobal) },
		Write: func(ctx context.Context, node string) error { return control.SetGlobal(ctx, waitingGlobal, node) },
	})
	return &table{endpoints: newEndpoints(config), control: control, way: way}, nil
}

func (t *table) Phones(ctx context.Context) (phones []string, err error) {
	modules, err := t.control.Modules(ctx)
	if errors.Is(err, ari.ErrNoModule) {
		return nil, fmt.Errorf("%w: load res_ari_asterisk", connectors.ErrNoTable)
	}
	if err != nil {
		return nil, err
	}
	t.control.hasCDR.Store(modules["func_cdr"])
	listed, err := t.control.Endpoints(ctx)
	if err != nil && !errors.Is(err, ari.ErrNoModule) {
		return nil, err
	}
	for _, endpoint := range listed {
		if desk, _ := t.endpoints.owner(endpoint.Technology + "/" + endpoint.Resource); desk != "" {
			phones = append(phones, desk)
		}
	}
	if missing := abilities(modules).missing(needTable); len(missing) > 0 {
		return phones, fmt.Errorf("%w: load %s", connectors.ErrNoTable, strings.Join(missing, ", "))
	}
	found, err := t.control.values(ctx, "DIALPLAN_EXISTS(pum-control,put,1)")
	if errors.Is(err, errNoDialplan) || err == nil && found[0] != "1" {
		err = fmt.Errorf("%w: its pum.conf is missing or older than this node", connectors.ErrNoTable)
	}
	return phones, err
}

func (t *table) Keys(ctx context.Context) (keys []string, err error) {
	err = t.control.inTurn(ctx, "read", map[string]string{}, func(errand ari.Errand) error {
		for _, family := range families {
			names, err := errand.Read(ctx, "DB_KEYS("+family+")")
			if err != nil {
				return err
			}
			for name := range strings.SplitSeq(names, ",") {
				if key := family + "/" + name; name != "" && validKey.MatchString(key) {
					keys = append(keys, key)
				}
			}
		}
		return nil
	})
	return keys, err
}

func (t *table) Read(ctx context.Context, keys []string) (connectors.Rows, error) {
	rows := connectors.Rows{}
	unread, err := t.readRows(ctx, keys, rowsAtOnce, rows)
	if err == nil {
		_, err = t.readRows(ctx, unread, 1, rows)
	}
	return rows, err
}

// readRows adds to rows, and returns the keys whose values were too long together, or held the separator.
func (t *table) readRows(ctx context.Context, keys []string, atOnce int, rows connectors.Rows) (unread []string, err error) {
	const separator = "~"
	groups := slices.Collect(slices.Chunk(keys, atOnce))
	batches := make([]string, len(groups))
	for i, group := range groups {
		batches[i] = "${DB(" + strings.Join(group, ")}"+separator+"${DB(") + ")}" + separator
	}
	for _, errandBatches := range pack(batches, maxBatches, maxErrand) {
		_, err := t.work(ctx, "get", errandBatches, map[string]string{}, func(errand ari.Errand) error {
			for i := range errandBatches {
				text, err := readBytes(ctx, errand, batchName(i))
				if err != nil {
					return err
				}
				group, values := groups[0], strings.Split(text, separator)
				groups = groups[1:]
				if atOnce == 1 {
					values = []string{strings.TrimSuffix(text, separator), ""}
				}
				if len(values) != len(group)+1 {
					unread = append(unread, group...)
					continue
				}
				for j, key := range group {
					rows[key] = values[j]
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	maps.DeleteFunc(rows, func(_, value string) bool { return value == "" })
	return unread, nil
}

// readBytes reads a variable as base64, since ARI fails on what is not UTF-8, such as a name that was cut short.
// Asterisk 16 may drop the last characters of the encoding, so dots go at the end.
func readBytes(ctx context.Context, errand ari.Errand, variable string) (string, error) {
	encoded, err := errand.Read(ctx, "EVAL(${BASE64_ENCODE(x${"+variable+"}...)})")
	return strings.TrimRight(decodeText(encoded[:len(encoded)/4*4]), "."), err
}

func (t *table) Write(ctx context.Context, turn string, rows connectors.Rows) (string, error) {
	t.way.GiveWay(ctx)
	for _, batches := range errandsFor(rows) {
		now, err := t.put(ctx, turn, batches)
		if err != nil {
			return turn, err
		}
		t.way.Note(ctx, !now.written && now.paused == "", now.waiting)
		switch {
		case now.paused != "":
			return now.turn, connectors.ErrTableCleared
		case !now.written:
			return now.turn, connectors.ErrOvertaken
		}
		turn = now.turn
	}
	return turn, nil
}

func (t *table) Clear(ctx context.Context) error {
	if err := t.insist(ctx, connectors.Rows{pausedKey: "1"}); err != nil {
		return err
	}
	keys, err := t.Keys(ctx)
	if err != nil {
		return err
	}
	rows := connectors.Rows{completeKey: "", turnKey: ""}
	for _, key := range keys {
		rows[key] = ""
	}
	return t.insist(ctx, rows)
}

func (t *table) Resume(ctx context.Context) error {
	return t.insist(ctx, connectors.Rows{pausedKey: ""})
}

// insist writes rows whatever the turn, and also while the table is paused.
func (t *table) insist(ctx context.Context, rows connectors.Rows) (err error) {
	var now putResult
	for _, batches := range errandsFor(rows) {
		for now.written = false; !now.written; {
			if now, err = t.put(ctx, now.turn+now.paused, batches); err != nil {
				return err
			}
		}
	}
	return nil
}

// putResult is the table's state after the job put.
type putResult struct {
	turn, paused string
	waiting      string // the node that has asked for the right of way
	written      bool
}

func (t *table) put(ctx context.Context, turn string, batches []string) (putResult, error) {
	variables := map[string]string{"pum_turn": turn, "pum_next_turn": rand.Text()}
	result, err := t.work(ctx, "put", batches, variables, func(ari.Errand) error { return nil })
	if err != nil {
		return putResult{}, err
	}
	fields := strings.Split(result+"|||", "|")
	// The job counts its batches down, past 0, only if it was this write's turn.
	return putResult{turn: fields[0], paused: fields[1], written: fields[2] == "-1", waiting: fields[3]}, nil
}

// work runs a job on some batches, waits for its result, and lets use read more from its channel.
func (t *table) work(ctx context.Context, job string, batches []string, variables map[string]string, use func(ari.Errand) error) (result string, err error) {
	variables["pum_batches"], variables["pum_result"] = strconv.Itoa(len(batches)), workUnfinished
	for i, batch := range batches {
		variables[batchName(i)] = batch
	}
	err = t.control.inTurn(ctx, job, variables, func(errand ari.Errand) (err error) {
		for pause := time.Millisecond; wait.Pause(ctx, pause); pause = min(2*pause, errandPoll) {
			if result, err = errand.Read(ctx, "EVAL(${pum_result})"); err != nil {
				return err
			}
			if result != workUnfinished && result != "" {
				return use(errand)
			}
		}
		return ctx.Err()
	})
	if errors.Is(err, ari.ErrGone) {
		err = fmt.Errorf("the job %s of pum-control ended without a result: is this version's pum.conf loaded?", job)
	}
	return result, err
}

const workUnfinished = "unfinished"

func batchName(i int) string { return "pum_batch_" + strconv.Itoa(i) }

// errandsFor turns rows into arguments for MSet, grouped by request. There is always one request.
func errandsFor(rows connectors.Rows) [][]string {
	var assignments, batches []string
	for _, key := range slices.Sorted(maps.Keys(rows)) {
		if rows[key] == "" {
			assignments = append(assignments, "DB_DELETE("+key+")=")
		} else {
			assignments = append(assignments, "DB("+key+")="+rows[key])
		}
	}
	for _, batch := range pack(assignments, maxAssignments, maxVariable) {
		batches = append(batches, strings.Join(batch, ","))
	}
	if len(batches) == 0 {
		return [][]string{nil}
	}
	return pack(batches, maxBatches, maxErrand)
}

// pack groups texts in their order, within a count and a size in bytes.
func pack(texts []string, count, size int) (groups [][]string) {
	for len(texts) > 0 {
		n, used := 1, len(texts[0])
		for ; n < min(count, len(texts)) && used+len(texts[n])+1 <= size; n++ {
			used += len(texts[n]) + 1
		}
		groups, texts = append(groups, texts[:n]), texts[n:]
	}
	return groups
}
