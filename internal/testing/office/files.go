package office

import (
	"bytes"
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"
)

// etc has a template for each configuration file, which is filled in from an [Office].
//
//go:embed etc
var etc embed.FS

// modules are what an office loads beside the lab's.
var modules = strings.Fields(`
	app_macro app_queue app_confbridge app_page app_directed_pickup app_celgenuserevent app_chanisavail app_db
	bridge_builtin_features bridge_holding bridge_softmix res_parking res_pjsip_refer
	res_cdrel_custom cdr_custom cel_custom func_cdr func_evalexten func_extstate func_lock pbx_loopback
`)

// EtcDir is the switch's configuration directory.
func (o *Office) EtcDir() string { return filepath.Join(o.Dir, "etc") }

// HasMacro reports whether the switch still has Macro, which the office's DIDs then use.
func (o *Office) HasMacro() bool { return o.asterisk.HasModule("app_macro") }

func (o *Office) configuration() (map[string]string, error) {
	files := map[string]string{}
	return files, fs.WalkDir(etc, "etc", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file, err := template.ParseFS(etc, path)
		if err != nil {
			return err
		}
		var text strings.Builder
		err = file.Execute(&text, o)
		files[strings.TrimPrefix(path, "etc/")] = text.String()
		return err
	})
}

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

func (o *Office) mailboxDir(number string) string {
	return filepath.Join(o.Dir, "var/voicemail/default", number)
}
