package adopt_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
)

// spell writes out the forms: «» for a Dial's, ‹› for a Page's, and ⟦⟧ for that round a hint.
var spell = strings.NewReplacer(
	"«", "${SET(pum_dial=", "»", "):0:0}${EVAL_EXTEN(pum-dial,s,1)}${pum_dial}",
	"‹", "${SET(pum_dial=", "›", "):0:0}${EVAL_EXTEN(pum-page,s,1)}${pum_dial}",
	"⟦", "${SET(pum_hint=", "⟧",
	"):0:0}${SET(pum_hint=${STRREPLACE(pum_hint,&Custom:pum-,~)}):0:0}${CUT(pum_hint,~,1)}",
).Replace

var unspell = strings.NewReplacer("«", "", "»", "", "‹", "", "›", "", "⟦", "", "⟧", "").Replace

// wrapped are lines as they are after adopt, and without the marks as they were before.
var wrapped = []string{
	`exten => 1,1,Dial(«PJSIP/1001»)`,
	`exten=_1XXX/0301,1(top),dial(«PJSIP/${EXTEN},20,tT») ; (see above)`,
	`	EXTEN => _[1,2]X,n, Dial(« PJSIP/1001 & PJSIP/bob , 20 »)`,
	` same_here => n(again),Dial(«${ARG1}&Local/9@in,${ARG2}»)`,
	`exten => 1,1,Dial(«${ADA}»)`,
	`exten => 1,1,Dial(«${CHANGES}/1»)`,
	`exten => 1,1,Dial(«${TECH}/${EXTEN}»)`,
	`exten => 1,1,Dial(«${IF($[${A} = 1]?PJSIP/1001:PJSIP/bob)},5»)`,
	`exten => 1,1,Dial(«PJSIP/${DB(phone/${CUT(A,@,1)})}»)`,
	`exten => 1,1,Dial(«PJSIP/1001,,b(sub^s^1(a\;b))U(x)»)`,
	`exten => 1,1,Dial(«PJSIP/1005»)`,
	`exten => 1,1,Dial(«PJSIP/1001,3,t»,http://example.net/)`,
	`exten => 1,1,Dial(«PJSIP/${EXTEN}@paris»)`,
	`exten => 1,1,Dial(«PJSIP/${EXTEN}@${WAY}»)`,
	`exten => 1,1,Dial(«⟦${HINT}⟧&⟦${HINT(${A}@in)}⟧»)`,
	`exten => 1,1,Set(A=⟦${HINT(1@in)}⟧ ${HINT(1@in,n)})`,
	`exten => 1,1,RetryDial(wait,5,3,«PJSIP/1001,20»)`,
	`exten => 1,1,Page(‹PJSIP/1001&PJSIP/bob,dq›)`,
	`exten => 1,1,ChanIsAvail(‹PJSIP/1001,s›)`,
	`exten => 1,1,PickupChan(‹PJSIP/${EXTEN:2},p›)`,
	`exten => 1,1,TryExec(Dial(«PJSIP/1001»))`,
	`exten => 1,1,ExecIf($[${A:1} ? 1 :: 0]?Dial(«PJSIP/1001»):Exec(Page(‹PJSIP/bob›)))`,
	`exten => 1,1,ExecIf(${A}?:Dial(«PJSIP/1001,${IF(${B}?1:2)}»))`,
	`exten => 1,1,ExecIfTime(9:00-17:00,mon-fri,*,*?Dial(«PJSIP/1001»))`,
	`;-- old --; exten => 1,1,Dial(«PJSIP/1001») ;-- Dial(PJSIP/bob) --;`,

	`exten => 1,1,Dial(PJSIP/${EXTEN}@carrier,60)`,
	`exten => 1,1,Dial(PJSIP/carrier/sip:${EXTEN}@example.net)`,
	`exten => 1,1,Dial(${OUT}/${EXTEN}&Local/1@in/n&IAX2/far/1)`,
	`exten => 1,1,Dial(PJSIP/1@${GLOBAL(CARRIER)})`,
	`exten => 1,1,Dial(PJSIP/paris)`,
	`exten => 1,1,Dial(${AVAILORIGCHAN})`,
	`exten => 1,1,Page(PJSIP/2001@paris)`,
	`exten => 1,1,NoOp(Dial(PJSIP/1001))`,
	`exten => 1,1,Dial()`,
	`exten => 1,1,Pickup()`,
	`;exten => 1,1,Dial(PJSIP/1001)`,
}

// rewritten are other lines, before and after.
var rewritten = [][2]string{
	{`exten => 1,1,Dial(PJSIP/1001;-- &PJSIP/bob --;,5)`, `exten => 1,1,Dial(«PJSIP/1001,5»)`},
	{
		`exten => 1,1,Dial(${PJSIP_DIAL_CONTACTS(${EXTEN},a)},5)`,
		`exten => 1,1,Dial(«${IF(${LEN(${DB(pum/table/dial/PJSIP/${EXTEN})})}?` +
			`PJSIP/${EXTEN}:${PJSIP_DIAL_CONTACTS(${EXTEN},a)})},5»)`,
	},
	{`exten => 1,1,Set(A=${PJSIP_DIAL_CONTACTS(paris)})`, `exten => 1,1,Set(A=${PJSIP_DIAL_CONTACTS(paris)})`},
	{
		`exten => 1,1,Originate(PJSIP/${A},exten,in,1)`,
		`exten => 1,1,Originate(${IF(${LEN(${DB(pum/table/dial/PJSIP/${A})})}?` +
			`Local/${A}@pum-phone/n:PJSIP/${A})},exten,in,1)`,
	},
	{
		`exten => 1,1,NoOp(${DEVICE_STATE(${ADA})} ${DEVICE_STATE(Custom:a)} ` +
			`${DEVICE_STATE(PJSIP/${CHANNEL(endpoint)})})`,
		`exten => 1,1,NoOp(${DEVICE_STATE(${SET(pum_device=${ADA}):0:0}${EVAL_EXTEN(pum-state,s,1)}${pum_device})} ` +
			`${DEVICE_STATE(Custom:a)} ${DEVICE_STATE(PJSIP/${CHANNEL(endpoint)})})`,
	},
	{
		`exten => 1,1,Set(A=${CUT(HINT(${B}@in),/,2)}${HINT:6})`,
		`exten => 1,1,Set(A=${CUT(${SET(pum_devices=⟦${HINT(${B}@in)}⟧):0:0}pum_devices,/,2)}⟦${HINT:6}⟧)`,
	},
	{`exten => 1,1,Dial(pjsip/1001&Pjsip/bob)`, `exten => 1,1,Dial(«PJSIP/1001&PJSIP/bob»)`},
	{`exten => 1,1,Set(__TRANSFER_CONTEXT=in)`, `exten => 1,1,Set(__TRANSFER_CONTEXT=pum-in)`},
	{
		`exten => 1,1,MSet(FORWARD_CONTEXT=in,MY_TRANSFER_CONTEXT=in)`,
		`exten => 1,1,MSet(FORWARD_CONTEXT=pum-in,MY_TRANSFER_CONTEXT=in)`,
	},
	{
		`exten => 1,1,Pickup(1@in&1@PICKUPMARK)`,
		`exten => 1,1,Pickup(1@in&1@pum-in&1@pum-trunk-in&pum-1@PICKUPMARK&1@PICKUPMARK)`,
	},
	{
		`exten => 1,1,Pickup(${A} )`,
		`exten => 1,1,Pickup(${A}&${A}@pum-${CONTEXT}&${A}@pum-trunk-${CONTEXT}&pum-${A}@PICKUPMARK )`,
	},
	{
		`exten => 1,1,AddQueueMember(q,PJSIP/${A},2)`,
		`exten => 1,1,AddQueueMember(q,Local/${A}@pum-phone/n,2,,PJSIP/${A},hint:${A}@pum-phone)`,
	},
	{
		`exten => 1,1,PauseQueueMember(,PJSIP/bob,,lunch)`,
		`exten => 1,1,PauseQueueMember(,Local/bob@pum-phone/n,,lunch)`,
	},
	{
		`exten => 1001,hint,PJSIP/1001&PJSIP/bob`,
		`exten => 1001,hint,PJSIP/1001&PJSIP/bob&Custom:pum-1001&Custom:pum-1002`,
	},
	{`exten => 1001,hint,${ADA},CustomPresence:ada`, `exten => 1001,hint,${ADA}&Custom:pum-1001,CustomPresence:ada`},
	{`exten => 1005,hint,PJSIP/1005`, `exten => 1005,hint,PJSIP/1005&Custom:pum-1005`},
	{`exten => _*8X.,hint,PJSIP/${EXTEN:2}`, `exten => _*8X.,hint,PJSIP/${EXTEN:2}&Custom:pum-${EXTEN:2}`},
	{`exten => _1X.,hint,PJSIP/${DB(at/${EXTEN})}`, `exten => _1X.,hint,PJSIP/${DB(at/${EXTEN})}&Custom:pum-${EXTEN}`},
	{`exten => 9,hint,PJSIP/paris&park:701@lot`, `exten => 9,hint,PJSIP/paris&park:701@lot`},
	// Written by hand, these outlast the undo.
	{`exten => 1001,hint,Custom:pum-1001&PJSIP/1001`, `exten => 1001,hint,Custom:pum-1001&PJSIP/1001`},
	{`exten => 1,1,Dial(Local/bob@pum-phone/n&PJSIP/1001)`, `exten => 1,1,Dial(«Local/bob@pum-phone/n&PJSIP/1001»)`},
}

const dialplanStart = "[globals]\nADA=PJSIP/1001\nOUT=DAHDI/g1\nCARRIER=carrier\nCHANGES=DAHDI\n[in]\nexten => " +
	"0,1,Set(GLOBAL(CHANGES)=PJSIP)\n"

func TestSteps(t *testing.T) {
	t.Parallel()
	pairs := append([][2]string{}, rewritten...)
	for _, line := range wrapped {
		pairs = append(pairs, [2]string{unspell(line), line})
	}
	before := dialplanStart
	for _, pair := range pairs {
		before += pair[0] + "\n"
	}
	adopted, reports := roundTrip(t, files{"extensions.conf": before})
	_, after, _ := strings.Cut(adopted["extensions.conf"], "=PJSIP)\n")
	for i, line := range strings.Split(after, "\n")[:len(pairs)] {
		if want := spell(pairs[i][1]); line != want {
			t.Errorf("%s\n   became %s\nand not %s", pairs[i][0], line, want)
		}
	}
	if reports != "" {
		t.Error(reports)
	}
}

func TestUnadoptedAgreesWithAdopt(t *testing.T) {
	devices := adopt.Devices{Peers: []string{"paris"},
		Globals: map[string]string{"OUT": "DAHDI/g1", "CARRIER": "carrier"}}
	step := regexp.MustCompile(`^exten => 1,1,(\w+)\((.*)\)$`)
	for _, line := range wrapped {
		if found := step.FindStringSubmatch(line); found != nil {
			if got, want := devices.Unadopted(found[1], unspell(found[2])), strings.ContainsAny(line,
				"«‹"); got != want {
				t.Errorf("%s is unadopted: %v", unspell(line), got)
			}
			if devices.Unadopted(found[1], spell(found[2])) {
				t.Errorf("%s is taken for unadopted", line)
			}
		}
	}
	for context, want := range map[string]string{"pum-in": "in false", "pum-trunk-in": "in true", "in": "",
		"pum-phone": "", "pum-enter-in": ""} {
		if inner, forPeer, ok := adopt.Adopted(context); ok != (want != "") || ok &&
			fmt.Sprint(inner, " ", forPeer) != want {
			t.Errorf("%s: %s, %v, %v", context, inner, forPeer, ok)
		}
	}
}

func TestWithoutEvalExten(t *testing.T) {
	t.Parallel()
	adopted, reports := roundTrip(t, withOldModules(files{"extensions.conf": `[in]
exten => 1,1,Dial(pjsip/${EXTEN}&PJSIP/1@carrier&PJSIP/bob,20)
exten => 2,1,Dial(${PJSIP_DIAL_CONTACTS(bob)})
exten => 3,1,Dial(${ARG1})
`}))
	expect(t, adopted["extensions.conf"], "Dial(Local/${EXTEN}@pum-phone/n&PJSIP/1@carrier&Local/bob@pum-phone/n,20)",
		"?Local/bob@pum-phone/n:${PJSIP_DIAL_CONTACTS(bob)})})", "Dial(${ARG1})")
	expect(t, reports, "extensions.conf:4: without func_evalexten, a phone in ${ARG1} is not looked up")
}

var members = [][2]string{
	{"member => PJSIP/1001", "member => Local/1001@pum-phone/n,,PJSIP/1001,hint:1001@pum-phone"},
	{"member=pjsip/bob,1, ; Bob", "member=Local/bob@pum-phone/n,1,pjsip/bob,hint:bob@pum-phone ; Bob"},
	{"member => PJSIP/1001,0,Ada,PJSIP/1001,no", "member => Local/1001@pum-phone/n,0,Ada,hint:1001@pum-phone,no"},
	{
		`member => PJSIP/1001,,"Lovelace, Ada",Custom:ada`,
		`member => Local/1001@pum-phone/n,,"Lovelace, Ada",Custom:ada`,
	},
	{"member => Local/1001@in,0,Ada, PJSIP/1001,no", "member => Local/1001@in,0,Ada, hint:1001@pum-phone,no"},
	{"member => PJSIP/0171@carrier", "member => PJSIP/0171@carrier"},
	{"member => Local/1001@in/n,0,Ada,hint:1001@in", "member => Local/1001@in/n,0,Ada,hint:1001@in"},
}

func TestMembers(t *testing.T) {
	t.Parallel()
	before, want := "[q]\n", "[q]\n"
	for _, pair := range members {
		before, want = before+pair[0]+"\n", want+pair[1]+"\n"
	}
	adopted, _ := roundTrip(t, files{"queues.conf": before})
	expect(t, adopted["queues.conf"], want)
	expect(t, adopted["extensions.conf"], "\nexten => bob,hint,PJSIP/bob&Custom:pum-1002\n")
}

func TestMembersKeepTheirNamesIfAStepWouldMissThem(t *testing.T) {
	t.Parallel()
	const queues = "[q]\nmember => PJSIP/1001\n"
	for steps, kept := range map[string]bool{
		"PauseQueueMember(,${WHO})":                                    true,
		"Set(QUEUE_MEMBER(q,paused,PJSIP/1001)=1)":                     true,
		"AddQueueMember(q)\n same => n,PauseQueueMember(q,PJSIP/${A})": true,
		"AddQueueMember(q)\n same => n,RemoveQueueMember(q)":           false,
		"Set(WHO=Local/1@in)\n same => n,AddQueueMember(q,${WHO})":     false,
		"PauseQueueMember(,${MEMBERINTERFACE})":                        false,
		"NoOp(${QUEUE_MEMBER(q,ready)})":                               false,
	} {
		adopted, reports := roundTrip(t, files{"queues.conf": queues, "extensions.conf": "[in]\nexten => 1,1," + steps})
		if (adopted["queues.conf"] == queues) != kept ||
			strings.Contains(reports, "conf:2: this names a queue's member") != kept {
			t.Errorf("%s gives:\n%s%s", steps, adopted["queues.conf"], reports)
		}
	}
}

func TestTransfersGetAWrapperOfTheirOwn(t *testing.T) {
	t.Parallel()
	adopted, _ := roundTrip(t, files{
		"extensions.conf": "[globals]\nTRANSFER_CONTEXT => passed\n[passed]\n[sent]\n[in]\n",
		"pjsip.conf":      paris + phones + "[1001](phone)\nset_var=FORWARD_CONTEXT=sent\n",
	})
	expect(t, adopted["extensions.conf"], "\nTRANSFER_CONTEXT => pum-passed\n", "\n[pum-passed]\n", "\n[pum-sent]\n")
	expect(t, adopted["pjsip.conf"], "\nset_var=FORWARD_CONTEXT=pum-sent\n")
}

func TestUnlistedWaysToAnEmergencyNumber(t *testing.T) {
	t.Parallel()
	for step, want := range map[string]string{
		"0112,1,Goto(112,1)":                               "0112",
		"999,1,Dial(DAHDI/g1/112)":                         "999",
		"_0X.,1,Dial(PJSIP/${EXTEN:1}@carrier,60)":         "0110, 0112",
		"_8.,1,Dial(PJSIP/carrier/sip:${EXTEN:1}@example)": "8110, 8112",
		"_*67X.,1,Dial(Local/${EXTEN:3}@in/n)":             "*67112",
		"_9X.,1,Dial(PJSIP/${EXTEN:1}@carrier)":            "9110", // 9112 is listed
		"_0XXXX.,1,Dial(PJSIP/${EXTEN:1}@carrier)":         "",
		"_0X.,1,Dial(PJSIP/${EXTEN}@carrier)":              "",
		"_7X.,1,Dial(PJSIP/${EXTEN:1}@paris)":              "",
		"_6X.,1,Dial(PJSIP/${EXTEN:1})":                    "",
		"5,1,Goto(menu,110,1)":                             "",
	} {
		_, reports := roundTrip(t, files{
			settingsName:      `policy.emergency_numbers = ["110", "112", "9112"]` + "\n" + settings,
			"extensions.conf": "[in]\nexten => 112,1,Dial(PJSIP/112@carrier)\nexten => " + step,
		})
		if _, got, _ := strings.Cut(reports, "conf:3: EMERGENCY CALLS dialled as "); strings.Split(got,
			" show")[0] != want {
			t.Errorf("%s gives %q", step, reports)
		}
	}
}
