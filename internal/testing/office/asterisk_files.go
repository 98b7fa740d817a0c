package office

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// etc has a template for each configuration file, which is filled in from an [Office].
//
//go:embed etc
var etc embed.FS

// modules are what an office loads beside the lab's.
var modules = strings.Fields(`
	app_macro app_queue app_confbridge app_page app_directed_pickup app_celgenuserevent app_chanisavail app_db
	bridge_builtin_features bridge_holding bridge_softmix res_parking res_pjsip_refer
	res_cdrel_custom cdr_custom cel_custom func_cdr func_evalexten func_extstate func_groupcount pbx_loopback
`)

// HasMacro reports whether the switch still has Macro, which the office's DIDs then use.
func (o *Office) HasMacro() bool { return o.asterisk.HasModule("app_macro") }

// greeting is a tenth of a second in GSM: five frames of 33 bytes, each starting with the signature 0xD.
var greeting = bytes.Repeat(append([]byte{0xd0}, make([]byte, 32)...), 5)

// furnish makes the directories of the call records, and records everyone's greetings.
func (o *Office) furnish() (err error) {
	for _, dir := range []string{"cdr-custom", "cel-custom"} {
		err = errors.Join(err, os.MkdirAll(filepath.Join(o.Dir, "var", dir), 0o700))
	}
	for _, person := range o.People() {
		mailbox := o.mailboxDir(person.Number)
		err = errors.Join(err, os.MkdirAll(mailbox, 0o700),
			os.WriteFile(filepath.Join(mailbox, "busy.gsm"), greeting, 0o600),
			os.WriteFile(filepath.Join(mailbox, "unavail.gsm"), greeting, 0o600))
	}
	return err
}

// installLauncher puts the switch's program where adopt looks for it. A shell writes the file: if this process had it
// open during a fork, it could not be run (ETXTBSY).
func (o *Office) installLauncher(ctx context.Context) error {
	const install = `mkdir -p "$2" && printf %s "$1" > "$2/asterisk" && chmod +x "$2/asterisk"`
	_, err := o.run(ctx, "sh", "-c", install, "sh", o.asterisk.Launcher(), o.binDir())
	return err
}

func (o *Office) mailboxDir(number string) string {
	return filepath.Join(o.Dir, "var/voicemail/default", number)
}
