package roles

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// Each node keeps one signalling connection open to each peer. On it the peer says when its special numbers change,
// and who is ringing or busy at its phones. Each piece of news is a pumiInform, which has no result, with an extension.

const (
	// A watch that fails is begun again after a pause, which doubles up to the longest.
	firstWatchPause, longestWatchPause = 250 * time.Millisecond, 5 * time.Minute
	// keepAlive is well within the two minutes after which an idle connection is cleared.
	keepAlive = 45 * time.Second
	// informsPerMessage keeps a message within one frame of a D-channel.
	informsPerMessage = 3
	// newsPause, after a full message, keeps a long list from overrunning the far end or a span.
	newsPause = 2 * time.Millisecond
)

// A Watcher is what [Site.WatchPeers] works for.
type Watcher struct {
	// Wanted reports whether the node has any use for news just now, as it has once it serves a switch.
	Wanted func() bool
	// Changed is told of each user whose [Site.ActivityElsewhere] may have changed. It must not block.
	Changed func(user string)
}

// WatchPeers follows the peers' special numbers and their users' activities, and lets the peers follow this site's,
// until ctx ends. End it before the links, since it keeps connections open.
func (s *Site) WatchPeers(ctx context.Context, watcher Watcher) {
	s.watching.Store(&ctx)
	for ctx.Err() == nil {
		p := s.plan.Load()
		planned, cancel := context.WithCancel(ctx)
		var watches sync.WaitGroup
		for _, peer := range p.sites[1:] {
			watches.Go(func() { s.keepWatching(planned, p, peer, watcher) })
		}
		select {
		case <-p.replaced:
		case <-ctx.Done():
		}
		cancel()
		watches.Wait()
	}
}

func (s *Site) keepWatching(ctx context.Context, p *plan, peer *Peer, watcher Watcher) {
	ticks := time.NewTicker(firstWatchPause)
	defer ticks.Stop()
	var due time.Time
	for pause := firstWatchPause; ; {
		switch {
		case !watcher.Wanted() || knownDown(p.neighbour(peer).Link): // it may come back as another release
			due, pause = time.Time{}, firstWatchPause
		case !time.Now().Before(due):
			began := time.Now()
			err := s.watch(ctx, p, peer, watcher.Changed)
			s.log.Debug("not watching a peer", "peer", peer.Name, "why", err)
			switch {
			case errors.Is(err, ErrNotUnderstood):
				pause = longestWatchPause
				// After a failure, personal codes go on being sent to a home that clears them.
				_ = s.editLearnt(ctx, peer, func(known *learntNumbers) { known.Lapsed = known.Text != "" })
			case time.Since(began) > answerTimer && !errors.Is(err, ErrNoAnswer):
				pause = firstWatchPause
			}
			due, pause = time.Now().Add(pause), min(2*pause, longestWatchPause)
		}
		select {
		case <-ticks.C:
		case <-ctx.Done():
			return
		}
	}
}

// watch follows a peer on one connection, and returns why that has ended.
func (s *Site) watch(ctx context.Context, p *plan, peer *Peer, changed func(user string)) error {
	conn, news, err := s.beginWatch(ctx, p, peer)
	if err != nil {
		return err
	}
	defer conn.Release(qsig.CauseNormalClearing)
	defer func() {
		for _, user := range s.activities.forget(peer.Name) {
			changed(user)
		}
	}()
	due := time.Now().Add(keepAlive)
	for {
		if err := s.takeNews(ctx, p, peer, news, changed); err != nil {
			return err
		}
		if !time.Now().Before(due) {
			due = time.Now().Add(keepAlive)
			_ = conn.Send(p.greeting()...) // Receive meets the same failure
		}
		waiting, cancel := context.WithDeadlineCause(ctx, due, errTimerExpired)
		news, err = conn.Receive(waiting)
		cancel()
		if err != nil && !errors.Is(err, errTimerExpired) {
			return err
		}
	}
}

// beginWatch returns the connection once the peer has accepted it, and the news that came with the result.
func (s *Site) beginWatch(ctx context.Context, p *plan, peer *Peer) (*signalling.Conn, []qsig.APDU, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimer, errTimerExpired)
	defer cancel()
	scope := watchActivities
	if peer.IgnoreActivity {
		scope = watchNumbersOnly
	}
	question, err := qsig.PumInterrog.Invoke(s.nextInvokeID(), siteQuestion(peer, integerExtension(watchID, scope)))
	if err != nil {
		return nil, nil, err
	}
	conn, err := p.neighbour(peer).Link.Connect(ctx, signalling.Setup{
		Calling: toWire(p.self.Number), Called: toWire(peer.Number), APDUs: []qsig.APDU{question},
	})
	if err != nil {
		return nil, nil, err
	}
	asked := invocation{apdu: question}
	var news []qsig.APDU
	for asked.answer == nil && err == nil {
		news, err = conn.Receive(ctx)
		news = asked.sort(news)
	}
	if err = refusalOfWatch(asked.answer, err, peer); err != nil {
		conn.Release(qsig.CauseNormalClearing)
		return nil, nil, err
	}
	return conn, news, nil
}

const watchNumbersOnly, watchActivities = 0, 1

func refusalOfWatch(answer *qsig.APDU, failure error, peer *Peer) error {
	if answer == nil {
		return errors.Join(ErrNoAnswer, failure)
	}
	if refused := failureIn(*answer, peer.Name); !final(refused) {
		return refused
	}
	if result, _ := qsig.PumInterrog.Result(*answer); !extensionsOfAnswer(result).has(watchID) {
		return ErrNotUnderstood
	}
	return failure
}

func (s *Site) takeNews(ctx context.Context, p *plan, peer *Peer, news []qsig.APDU, changed func(user string)) error {
	for _, apdu := range news {
		arg, ok := argumentOf(qsig.PumiInform, []qsig.APDU{apdu})
		if !ok {
			continue
		}
		number, about := p.fromWire(arg.Identity.Number), extensionsIn(arg.Extensions)
		if number == peer.Number {
			if err := s.learn(ctx, peer, about.text(digestID)); err != nil {
				return err
			}
		} else if activity, ok := about.integer(activityID); ok && p.owner(number) != nil {
			s.activities.hear(peer.Name, number, min(Activity(activity), Ringing))
			changed(number)
		}
	}
	return nil
}

func inform(apdus []qsig.APDU, number string, about extensions) []qsig.APDU {
	return along(apdus, qsig.PumiInform, qsig.PumiInformArg{
		Identity: qsig.PumIdentity{Number: toWire(number)}, Extensions: about.field(),
	})
}

// greeting is news about the site itself. A watcher sends it to keep the connection, and gets the peer's in return.
func (p *plan) greeting() []qsig.APDU {
	return inform(nil, p.self.Number, extensions{}.withText(digestID, p.digest()))
}

// serveWatch reports whether a connection is a peer's watch. If so, it returns when that is over.
func (s *Site) serveWatch(conn *signalling.Conn, req request) bool {
	questions := only(conn.Setup().APDUs, qsig.PumInterrog.Code())
	arg, _ := argumentOf(qsig.PumInterrog, questions)
	scope, wanted := extensionsIn(arg.Extensions).integer(watchID)
	if !wanted {
		return false
	}
	watching, id := s.watching.Load(), questions[0].InvokeID
	if watching == nil || (*watching).Err() != nil { // the node is starting or stopping
		conn.Release(qsig.CauseNormalClearing, qsig.ReturnError(id, qsig.ErrUnspecified))
		return true
	}
	defer conn.Release(qsig.CauseNormalClearing)
	result, err := qsig.PumInterrog.Return(id, siteAnswer(integerExtension(watchID, scope)))
	if err == nil && conn.Answer(append([]qsig.APDU{result}, req.plan.greeting()...)...) == nil {
		s.sendNews(*watching, conn, req.plan, scope == watchActivities)
	}
	return true
}

// sendNews returns when the plan is replaced, so that the peer is identified and greeted anew.
func (s *Site) sendNews(ctx context.Context, conn *signalling.Conn, p *plan, withActivities bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		defer cancel()
		for {
			if _, err := conn.Receive(ctx); err != nil || conn.Send(p.greeting()...) != nil {
				return
			}
		}
	}()
	reader := new(activityReader)
	if withActivities {
		reader = s.activities.addReader()
		defer s.activities.removeReader(reader)
	}
	for {
		select {
		case <-reader.wake:
		case <-p.replaced:
			return
		case <-ctx.Done():
			return
		}
		var news []qsig.APDU
		for user, activity := range s.activities.take(reader, informsPerMessage) {
			news = inform(news, user, extensions{integerExtension(activityID, int(activity))})
		}
		if conn.Send(news...) != nil {
			return
		}
		if len(news) == informsPerMessage {
			select {
			case <-time.After(newsPause):
			case <-ctx.Done():
			}
		}
	}
}
