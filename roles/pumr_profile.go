package roles

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A visited site makes a user's calls under their name, class and language. ECMA-284 7.5.1.1 leaves the handling of
// those calls to it, and gives home no way to state a wish. So home sends these with the pumRegistr result, and again
// whenever they change.

const maxLanguageLength = 20

var languageForm = regexp.MustCompile(`^[a-z]{2,3}([_-][A-Za-z0-9]+)*$`)

func validLanguage(language string) bool {
	return len(language) <= maxLanguageLength && languageForm.MatchString(language)
}

func validClass(class string) bool {
	return len(class) <= maxClassLength && !strings.ContainsFunc(class, notInWord)
}

// profileExtensions tells a visited site how to handle a user's calls.
func profileExtensions(user state.Profile) (all extensions) {
	if user.OutgoingAtHome {
		all = append(all, nullExtension(outgoingAtHomeID))
	}
	return all.withText(classID, user.Class).withText(languageID, user.Language)
}

// nameInvoke returns the callingName that goes with [profileExtensions], if the user has a name.
func nameInvoke(user state.Profile) []qsig.APDU {
	if user.Name == "" {
		return nil
	}
	return along(nil, qsig.CallingName, qsig.CallingNameArg{Name: qsig.NewName(user.Name)})
}

// takeProfile skips a class or language that no user of ours could have.
func takeProfile(visit *state.Visit, from extensions, with []qsig.APDU) {
	name, _ := argumentOf(qsig.CallingName, with)
	visit.Name, visit.OutgoingAtHome = name.Name.String(), from.has(outgoingAtHomeID)
	visit.Class, visit.Language = "", ""
	if class := from.text(classID); validClass(class) {
		visit.Class = class
	}
	if language := from.text(languageID); validLanguage(language) {
		visit.Language = language
	}
}

// spreadProfile stores the duty to tell each site where a user makes calls of a change to their profile.
func (c *change) spreadProfile(user *state.User, before state.Profile) {
	if user.Name == before.Name && user.Class == before.Class && user.Language == before.Language &&
		user.OutgoingAtHome == before.OutgoingAtHome {
		return
	}
	for _, session := range user.Sessions {
		switch {
		case !session.Live(c.now) || !session.Option.Outgoing():
		case session.Site == c.plan.self.Number:
			takeProfile(c.visit(user.Number), profileExtensions(user.Profile), nameInvoke(user.Profile))
		default:
			c.queue(homeRecord(user), state.Waiting, session).Profile = true
		}
	}
}

// sendProfile reads the profile afresh, so that the notice which is sent last has the latest.
// A PINX that does not know the extensions just answers the pumInterrog.
func (s *Site) sendProfile(ctx context.Context, number string, place state.Place) error {
	user, err := state.Get[state.User](ctx, s.store, number)
	if err != nil {
		return err
	}
	to := destination{number: s.plan.Load().visitorAt(place), with: nameInvoke(user.Profile)}
	_, _, err = invoke(ctx, s, to, qsig.PumInterrog, qsig.PumInterrogArg{
		User: qsig.UserID{Number: toWire(number)}, HomeInfoOnly: true,
		Extensions: append(profileExtensions(user.Profile), nullExtension(profileID)).field(),
	})
	return err
}

// onProfile is the visited site's part. The result of a registration that is under way may be older than this
// message, so home must then send it again.
func (s *Site) onProfile(ctx context.Context, req *request, from extensions) error {
	return s.update(ctx, func(c *change) error {
		visit := c.visit(req.user)
		if anyInFlight(visit.Notices) {
			return errArriving
		}
		if len(visit.Sessions) > 0 {
			takeProfile(visit, from, req.with)
		}
		return nil
	})
}

var errArriving = refuse(qsig.ErrTemporarilyUnavailable, "the user is just arriving or leaving")

// languageSetting, and a user's number, names a copy of their language. A node of a release that knows no languages
// drops the field whenever it rewrites the user's record, as at each log-in.
const languageSetting = "language/"

func (c *change) copyLanguage(number, language string) {
	state.Edit[state.Setting](c.tx, languageSetting+number).Value = []byte(language)
}

// RestoreLanguages gives users back the languages that a node of an earlier release has dropped.
func (s *Site) RestoreLanguages(ctx context.Context) error {
	for kept, err := range state.All[state.Setting](ctx, s.store, languageSetting) {
		if err != nil || !strings.HasPrefix(kept.Name, languageSetting) {
			return err
		}
		number := strings.TrimPrefix(kept.Name, languageSetting)
		err := s.update(ctx, func(c *change) error {
			switch user := c.user(number); {
			case !user.Exists():
				c.copyLanguage(number, "")
			case user.Language == "":
				before := user.Profile
				user.Language = string(state.Edit[state.Setting](c.tx, kept.Name).Value)
				c.spreadProfile(user, before)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// LanguageOf returns the language of a user of this site or of a visitor, or "" if none is known.
func (s *Site) LanguageOf(ctx context.Context, who Who) string {
	number, err := s.knownAs(ctx, s.plan.Load(), who.id())
	if err != nil {
		return ""
	}
	user, visit, err := state.GetUserAndVisit(ctx, s.store, number)
	if err != nil {
		return ""
	}
	return cmp.Or(user.Language, visit.Language)
}
