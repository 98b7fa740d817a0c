package office

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// conf has a template for each of FreeSWITCH's files, laid out like its stock configuration.
//
//go:embed conf
var conf embed.FS

// domain is the office's in FreeSWITCH's directory.
const domain = "127.0.0.1"

// FreeSWITCH is an office on FreeSWITCH. It is a [Switch]. Its SIPPort is for trunks.
type FreeSWITCH struct {
	*Premises
	Process *lab.Process

	PhonesPort, SocketPort        int
	PhonePassword, SocketPassword string
	FirstRTP, LastRTP             int

	installation *lab.FreeSWITCH
	logTaken     int // the mark up to which TakeRecords has read the log
}

// OnFreeSWITCH is the [Kind] of an installation.
func OnFreeSWITCH(installation *lab.FreeSWITCH) Kind { return onFreeSWITCH{installation} }

type onFreeSWITCH struct{ *lab.FreeSWITCH }

func (f onFreeSWITCH) start(ctx context.Context, premises *Premises) (Switch, error) {
	phonesPort, phonesErr := lab.FreePort()
	socketPort, socketErr := lab.FreePort()
	o := &FreeSWITCH{
		Premises: premises, installation: f.FreeSWITCH, PhonesPort: phonesPort, SocketPort: socketPort,
		PhonePassword: rand.Text(), SocketPassword: rand.Text(),
	}
	o.FirstRTP, o.LastRTP = lab.FreeRTPPorts()
	o.software, o.etcDir = "FreeSWITCH", filepath.Join(o.Dir, "conf")
	o.initFlags = []string{"--domain", domain, "--address", loopback(socketPort)}
	err := errors.Join(phonesErr, socketErr, o.writeConfiguration(), o.recordGreetings())
	if err != nil {
		return nil, err
	}
	if o.Process, err = f.Launch(ctx, o.Name, o.Dir); err != nil {
		return nil, err
	}
	return o, nil
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func (o *FreeSWITCH) writeConfiguration() error {
	files, err := render(conf, "conf", o)
	for name, text := range files {
		path := filepath.Join(o.etcDir, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600))
	}
	return err
}

// Command runs an API command.
func (o *FreeSWITCH) Command(ctx context.Context, command string) (string, error) {
	return o.installation.Command(ctx, strconv.Itoa(o.SocketPort), o.SocketPassword, command)
}

func (o *FreeSWITCH) do(ctx context.Context, command string) error {
	_, err := o.Command(ctx, command)
	return err
}

// waitShown waits until a command prints a text so many times.
func (o *FreeSWITCH) waitShown(ctx context.Context, command, text string, times int) error {
	return waitPrinted(ctx, o.Command, command, text, times)
}

// PlugIn implements [Switch].
func (o *FreeSWITCH) PlugIn(ctx context.Context, endpoint string) (*lab.Phone, error) {
	if endpoint == Carrier {
		return lab.NewPhone(ctx, loopback(o.SIPPort), endpoint)
	}
	return lab.NewPhoneWithPassword(ctx, loopback(o.PhonesPort), endpoint, o.PhonePassword)
}

// WaitRegistered implements [Switch].
func (o *FreeSWITCH) WaitRegistered(ctx context.Context, endpoint string, registered bool) error {
	shown := "error/user_not_registered"
	if registered {
		shown = "sofia/internal/"
	}
	return o.waitShown(ctx, "sofia_contact internal/"+endpoint+"@"+domain, shown, 1)
}

// WaitTrunk implements [Switch].
func (o *FreeSWITCH) WaitTrunk(ctx context.Context) error {
	return o.waitShown(ctx, "sofia status gateway "+o.Peer.Name, "\tUP", 1)
}

// WaitIdle implements [Switch]. It goes by the count of sessions, as the table of channels lags.
func (o *FreeSWITCH) WaitIdle(ctx context.Context) error {
	return o.waitShown(ctx, "status", "\n0 session(s) - peak", 1)
}

// HangUpAll implements [Switch].
func (o *FreeSWITCH) HangUpAll(ctx context.Context) error { return o.do(ctx, "hupall") }

// Stop implements [Switch].
func (o *FreeSWITCH) Stop() { o.Process.Kill() }

// Mark implements [Switch].
func (o *FreeSWITCH) Mark() int { return len(o.Process.Lines()) }

// Log implements [Switch].
func (o *FreeSWITCH) Log(mark int) string { return logSince(o.Process, mark) }

// TransferByKeys implements [Switch].
func (o *FreeSWITCH) TransferByKeys(ctx context.Context, call *lab.Call, number string, attended bool) error {
	mark, keys := o.Mark(), "*1"
	if attended {
		keys = "*4"
	}
	if err := call.Key(ctx, keys); err != nil {
		return err
	}
	if _, err := o.Process.WaitLine(ctx, mark, `EXECUTE .* read\(`); err != nil {
		return err
	}
	return call.Key(ctx, number+"#")
}

// ParkByKeys implements [Switch].
func (o *FreeSWITCH) ParkByKeys(ctx context.Context, call *lab.Call) error {
	return call.Key(ctx, "*5")
}

// ShortenParking implements [Switch].
func (o *FreeSWITCH) ShortenParking(ctx context.Context, short bool) error {
	seconds := 300
	if short {
		seconds = 1
	}
	return o.do(ctx, fmt.Sprint("global_setvar park_seconds=", seconds))
}

// WaitParked implements [Switch].
func (o *FreeSWITCH) WaitParked(ctx context.Context, mark int) error {
	mark, err := o.waitPast(ctx, mark, `EXECUTE .* valet_park\(`)
	if err == nil {
		_, err = o.waitPast(ctx, mark, "Codec Activated L16") // for the music, which starts once the slot is taken
	}
	return err
}

// waitPast waits for a line in the log, and returns a mark behind it.
func (o *FreeSWITCH) waitPast(ctx context.Context, mark int, pattern string) (int, error) {
	line, err := o.Process.WaitLine(ctx, mark, pattern)
	return mark + slices.Index(o.Process.Lines()[mark:], line) + 1, err
}

// WaitAgentsFree implements [Switch].
func (o *FreeSWITCH) WaitAgentsFree(ctx context.Context, agents int) error {
	return o.waitShown(ctx, "callcenter_config agent list", "|Available|Waiting|", agents)
}

// promptSounds has part of the name of each prompt's stock sound. The office has no sounds, so none takes time.
var promptSounds = map[connectors.Prompt]string{
	connectors.AskNumber: "please_enter_extension", connectors.AskPIN: "please_enter_pin",
}

// WaitPrompt implements [Switch], for the prompts of a log-in.
func (o *FreeSWITCH) WaitPrompt(ctx context.Context, mark int, phone string, prompt connectors.Prompt) (int, error) {
	sound, known := promptSounds[prompt]
	if !known {
		return mark, fmt.Errorf("the office cannot tell the prompt %s from others", prompt)
	}
	return o.waitPast(ctx, mark, `EXECUTE .* sofia/internal/`+regexp.QuoteMeta(phone)+`@\S+ read\(.*`+sound)
}

// TakeRecords implements [Switch].
func (o *FreeSWITCH) TakeRecords(ctx context.Context, monitor *lab.Phone) (records Records, err error) {
	if err := o.WaitIdle(ctx); err != nil {
		return records, err
	}
	marker, err := callMonitoring(ctx, monitor)
	if err != nil {
		return records, err
	}
	rows, err := o.takeRows(ctx, "log/cdr-csv/Master.csv", 1, marker)
	if err != nil {
		return records, err
	}
	for _, r := range rows {
		if r[0] != monitor.User {
			records.CDRs = append(records.CDRs, CDR{r[0], r[1], r[2], r[3], r[4], r[5]})
		}
	}
	end, err := o.waitPast(ctx, o.logTaken, endLogged+monitor.User+" "+regexp.QuoteMeta(marker))
	if err != nil {
		return records, err
	}
	hook := regexp.MustCompile(endLogged + `(\S+) (\S+)`)
	for _, line := range o.Process.Lines()[o.logTaken : end-1] {
		if found := hook.FindStringSubmatch(line); found != nil {
			records.Events = append(records.Events, Event{Type: Ended, Caller: found[1], Dialled: found[2]})
		}
	}
	o.logTaken = end
	return records, nil
}

// endLogged starts the line that the office's hang-up hook writes.
const endLogged = `\[INFO\] mod_commands\.c:\d+ ` + Ended + " "
