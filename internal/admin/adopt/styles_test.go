package adopt_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var styleModules = strings.Fields(`app_macro app_while app_queue app_page app_confbridge bridge_softmix app_chanisavail
	app_followme app_originate app_directed_pickup func_extstate res_pjsip_config_wizard`)

// A style is a running office from testdata/styles. Each of its "calls" rings 1101, and each of its "pickups"
// takes a call to 1101. Its "endpoints", if it has any, are the phones 1101 and 1102.
type style struct {
	*rehearsal.Admin
	pbx            *rehearsal.PBX
	calls, pickups []string
}

// TestStylesOfDialplan has Ada's calls go as before once an office is adopted, and then follow her.
func TestStylesOfDialplan(t *testing.T) {
	t.Parallel()
	paths, _ := filepath.Glob("testdata/styles/*.txtar")
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			own := readArchive(t, path)
			if module := strings.TrimSpace(own["needs"]); module != "" && !installation.HasModule(module) {
				t.Skip("this Asterisk has no " + module)
			}
			config := lab.SiteConfig{Desks: []string{"1103", "1104", "1199"}, Files: own, With: styleModules}
			endpoints := strings.Fields(own["endpoints"])
			if len(endpoints) == 0 {
				endpoints = []string{"1101", "1102"}
				config.Desks = append(config.Desks, endpoints...)
			}
			a := rehearsal.New(t)
			s := style{a, a.StartAsterisk(installation, config), strings.Fields(own["calls"]),
				strings.Fields(own["pickups"])}
			home, away := s.pbx.Phone(endpoints[0]), s.pbx.Phone(endpoints[1])
			before := s.try(home)

			a.Do("asterisk -rx 'queue remove member PJSIP/1101 from night'")
			if printed := s.pbx.Follow(s.pbx.Init(site)); strings.Contains(printed, "Left to you") {
				t.Log(printed)
			}
			if diff := cmp.Diff(before, s.try(home)); diff != "" {
				t.Errorf("with an empty table (-before +after):\n%s", diff)
			}

			a.Start("pum-sidecar serve", "msg=ready")
			a.Do("pum-sidecar login 1101 1102")
			a.Must(home.Unregister(a.Ctx))
			if diff := cmp.Diff(before, s.try(away)); diff != "" {
				t.Errorf("at another desk (-before +after):\n%s", diff)
			}
			a.Doctor("", "ok switch asterisk dials", "ok switch asterisk phones")
		})
	}
}

// try makes each call and pickup, and returns what the phone that must ring was shown.
func (s style) try(ada *lab.Phone) (shown []string) {
	s.Helper()
	caller := s.pbx.Phone("1103")
	s.awaitIdle()
	for _, number := range s.calls {
		invite := s.Reaches(caller, number, ada)
		shown = append(shown, fmt.Sprint(number, invite.From, invite.Diversion, invite.Header("Alert-Info")))
		s.awaitIdle()
	}
	for _, code := range s.pickups {
		call, err := caller.Dial("1101")
		s.Must(err)
		_, err = ada.WaitRingOf(s.Ctx, call)
		s.Must(err)
		call.WaitRingback(s.Ctx)
		pickup, err := s.pbx.Phone("1104").Dial(code)
		s.Must(err)
		if err := pickup.WaitAnswer(s.Ctx); err != nil {
			s.Fatalf("%s, with a call at %s: %v", code, ada.User, err)
		}
		s.Must(call.WaitAnswer(s.Ctx))
		s.Must(call.HangUp(s.Ctx))
		s.awaitIdle()
	}
	return shown
}

func (s style) awaitIdle() {
	s.Helper()
	s.await("core show channels concise", func(shown string) bool { return !strings.Contains(shown, "PJSIP/") })
	s.await("core show hint 1101", func(shown string) bool { return strings.Contains(shown, "State:Idle") })
}

func (s style) await(command string, done func(shown string) bool) {
	s.Helper()
	s.Must(testbed.Eventually(s.Ctx, func() error {
		shown, err := s.pbx.CLI(s.Ctx, command)
		if err == nil && !done(shown) {
			err = errors.New(shown)
		}
		return err
	}))
}
