package redis

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

// witnessTimeout is short, since the lease must be renewed while a witness is frozen.
const witnessTimeout = 700 * time.Millisecond

// An opinion is what one witness, a Sentinel or a Cluster node, says of the primary.
type opinion struct {
	address  string
	epoch    uint64 // rises with each fail-over
	doubtful bool   // the witness may be about to replace it
	err      error
}

// locator finds the primary.
type locator struct {
	target    target
	key       string // any of the site's
	witnesses []*goredis.Client
	asking    sync.WaitGroup
	latest    opinion
}

func newLocator(target target, key string) *locator {
	l := &locator{target: target, key: key}
	if target.topology != standalone {
		for _, address := range target.addresses {
			l.witnesses = append(l.witnesses, target.witness.connect(address, nil))
		}
	}
	return l
}

func (l *locator) close() {
	for _, witness := range l.witnesses {
		witness.Close()
	}
	l.asking.Wait()
}

// locate returns the primary with the highest epoch that any witness has ever
// named, and whether most witnesses vouch for it now.
func (l *locator) locate(ctx context.Context) (address string, vouched bool, err error) {
	if l.target.topology == standalone {
		return l.target.addresses[0], true, nil
	}
	answers := make(chan opinion, len(l.witnesses))
	for _, witness := range l.witnesses {
		l.asking.Go(func() { answers <- l.ask(ctx, witness) })
	}
	var heard []opinion
	for range l.witnesses {
		answer := <-answers
		if answer.err != nil {
			err = answer.err
			continue
		}
		heard = append(heard, answer)
		if l.latest.address == "" || answer.epoch > l.latest.epoch {
			l.latest = answer
		}
		if 2*vouching(heard, l.latest.address) > len(l.witnesses) {
			return l.latest.address, true, nil
		}
	}
	// Witnesses that were set up anew count their epochs from 0 again.
	if len(heard) > 0 && vouching(heard, heard[0].address) == len(l.witnesses) {
		l.latest = heard[0]
		return l.latest.address, true, nil
	}
	if l.latest.address == "" {
		return "", false, fmt.Errorf("no %s address says where the primary is: %w", l.target.topology, err)
	}
	return l.latest.address, false, nil
}

func vouching(heard []opinion, address string) (count int) {
	for _, answer := range heard {
		if answer.address == address && !answer.doubtful {
			count++
		}
	}
	return count
}

func (l *locator) ask(ctx context.Context, witness *goredis.Client) opinion {
	ctx, cancel := context.WithTimeout(ctx, witnessTimeout)
	defer cancel()
	ask := l.askClusterNode
	if l.target.topology == sentinel {
		ask = l.askSentinel
	}
	answer, err := ask(ctx, witness)
	if err != nil {
		answer.err = fmt.Errorf("%s: %w", witness.Options().Addr, err)
	}
	return answer
}

func (l *locator) askSentinel(ctx context.Context, witness *goredis.Client) (opinion, error) {
	// During a fail-over, only the second command names the promoted replica.
	primary := goredis.NewMapStringStringCmd(ctx, "SENTINEL", "MASTER", l.target.name)
	address := goredis.NewStringSliceCmd(ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", l.target.name)
	if err := exchange(ctx, witness, primary, address); err != nil {
		return opinion{}, err
	}
	epoch, err := strconv.ParseUint(primary.Val()["config-epoch"], 10, 64)
	if err != nil || len(address.Val()) != 2 {
		return opinion{}, errors.New("it does not answer as a Sentinel does")
	}
	return opinion{
		address: net.JoinHostPort(address.Val()[0], address.Val()[1]), epoch: epoch,
		doubtful: hasFlag(primary.Val()["flags"], "s_down", "o_down", "failover_in_progress"),
	}, nil
}

func (l *locator) askClusterNode(ctx context.Context, witness *goredis.Client) (opinion, error) {
	slot, nodes := goredis.NewIntCmd(ctx, "CLUSTER", "KEYSLOT", l.key), goredis.NewStringCmd(ctx, "CLUSTER", "NODES")
	if err := exchange(ctx, witness, slot, nodes); err != nil {
		return opinion{}, err
	}
	return ownerOf(int(slot.Val()), nodes.Val(), witness.Options().Addr)
}

// ownerOf reads an answer to CLUSTER NODES. A line has ID, address, flags,
// primary, two times, epoch, link state, and then the slots.
func ownerOf(slot int, nodes, asked string) (opinion, error) {
	holdsSlot := func(span string) bool {
		from, to, ranged := strings.Cut(span, "-")
		first, err := strconv.Atoi(from)
		last, _ := strconv.Atoi(to)
		return err == nil && (first == slot || ranged && first < slot && slot <= last)
	}
	for line := range strings.Lines(nodes) {
		fields := strings.Fields(line)
		if len(fields) < 9 || !slices.ContainsFunc(fields[8:], holdsSlot) {
			continue
		}
		epoch, err := strconv.ParseUint(fields[6], 10, 64)
		return opinion{address: nodeAddress(fields[1], asked), epoch: epoch, doubtful: hasFlag(fields[2], "fail?", "fail")}, err
	}
	return opinion{}, fmt.Errorf("no node serves slot %d", slot)
}

// nodeAddress reads IP:PORT@BUS[,HOSTNAME[,...]], where IPv6 has no brackets
// and a node that has met no other does not know its own IP.
func nodeAddress(field, asked string) string {
	parts := strings.Split(field, ",")
	address, _, _ := strings.Cut(parts[0], "@")
	colon := strings.LastIndex(address, ":")
	if colon < 1 {
		return asked
	}
	host := address[:colon]
	if len(parts) > 1 && parts[1] != "" {
		host = parts[1]
	}
	return net.JoinHostPort(host, address[colon+1:])
}

func hasFlag(flags string, wanted ...string) bool {
	return slices.ContainsFunc(strings.Split(flags, ","), func(flag string) bool { return slices.Contains(wanted, flag) })
}

// exchange sends commands together, on one connection, and returns the first error.
func exchange(ctx context.Context, client *goredis.Client, commands ...goredis.Cmder) error {
	pipeline := client.Pipeline()
	if err := pipeline.BatchProcess(ctx, commands...); err != nil {
		return err
	}
	_, err := pipeline.Exec(ctx)
	return err
}
