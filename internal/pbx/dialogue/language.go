package dialogue

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// languageLimit keeps a slow store from delaying a prompt, which then comes in the phone's own language.
const languageLimit = 300 * time.Millisecond

// speakToDesk takes the language of whoever makes calls at the desk. It is not for a log-in, which is a newcomer's.
func (d dialogue) speakToDesk(ctx context.Context) {
	d.speak(ctx, func(ctx context.Context) string {
		return d.config.Site.Outgoing(ctx, roles.Dialling{Desk: d.desk, Local: true}).Language
	})
}

// speakTo takes a user's language, if this site knows it. They must have given their PIN: an earlier change
// would tell a guesser which numbers are users'.
func (d dialogue) speakTo(ctx context.Context, who roles.Who) {
	d.speak(ctx, func(ctx context.Context) string { return d.config.Site.LanguageOf(ctx, who) })
}

func (d dialogue) speak(ctx context.Context, language func(context.Context) string) {
	if speaker, able := d.line.(connectors.Speaker); able {
		ctx, cancel := context.WithTimeout(ctx, languageLimit)
		defer cancel()
		speaker.SpeakIn(language(ctx))
	}
}

// inTheirLanguage has what follows a successful act said in its user's language.
func (d dialogue) inTheirLanguage(act action) action {
	return func(ctx context.Context, who roles.Who) error {
		err := act(ctx, who)
		if err == nil {
			d.speakTo(ctx, who)
		}
		return err
	}
}
