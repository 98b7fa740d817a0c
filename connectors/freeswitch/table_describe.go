package freeswitch

import (
	"cmp"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// What can be read back from a row.
var (
	rowEnd      = regexp.MustCompile(`\$\{strepoch\(\)} < (\d+)`)
	rowVariable = regexp.MustCompile(`[ |](pum_\w+)=([^|]*?)(?:\)})?(?:$|\|)`)
	rowDesk     = regexp.MustCompile(`\? sofia_contact \*/([^@]+)@`)
	rowTrunk    = regexp.MustCompile(`](sofia/gateway/\S+)`)
)

// variableIn returns a variable of a row's answer.
func variableIn(row, name string) string {
	// Each match takes the | behind it, so the next one needs another.
	for _, found := range rowVariable.FindAllStringSubmatch(strings.ReplaceAll(row, "|", "||"), -1) {
		if value, err := url.PathUnescape(found[2]); err == nil && found[1] == name {
			return strings.ReplaceAll(value, `\'`, "'")
		}
	}
	return ""
}

func (t *table) NumberOf(key, value string) string {
	kind, id, _ := strings.Cut(key, "-")
	var number string
	switch kind + "-" {
	case ringPrefix, userPrefix, forwardsPrefix, deskPrefix, idlePrefix:
		number = cmp.Or(t.directory.deskOf(id+"@"+t.directory.domain), id)
	case guestPrefix, visitorPrefix:
		number = variableIn(value, "pum_user")
	}
	if !syntax.IsNumber(number) {
		return ""
	}
	return number
}

func (t *table) Describe(key, value string) string {
	kind, id, _ := strings.Cut(key, "-")
	user := strings.TrimSpace(variableIn(value, "pum_user") + " " + variableIn(value, "pum_user_name"))
	var text string
	switch kind + "-" {
	case silentPrefix:
		return "the nodes have no link to the site behind the gateway " + id
	case numbersPrefix:
		return syntax.DescribeNumbers(id, value)
	case ringPrefix:
		text = "user/" + id + " " + describeRing(value)
	case forwardsPrefix:
		text = "user/" + id + " " + describeForwards(value)
	case userPrefix:
		text = describeUser(id, value)
	case guestPrefix:
		text = "a call from home for " + user + " rings " + variableIn(value, "pum_target")
	case visitorPrefix:
		text = "a call for " + user + " rings " + variableIn(value, "pum_target") + " while the trunk is down"
	case deskPrefix:
		caller := variableIn(value, "pum_caller") + " " + variableIn(value, "pum_caller_name")
		text = "user/" + id + " calls as " + caller + describeRights(value)
	case idlePrefix:
		whose := "its owner's"
		if variableIn(value, "pum_logged_out") != "" {
			whose = "logged out"
		}
		text = "with nobody logged in, user/" + id + " is " + whose + describeRights(value)
	default:
		return "the table has been filled"
	}
	if found := rowEnd.FindStringSubmatch(value); found != nil {
		if end, err := strconv.ParseInt(found[1], 10, 64); err == nil && end != never {
			text += ", until " + time.Unix(end, 0).Format(time.DateTime)
		}
	}
	return text
}

func describeRing(row string) string {
	if desk := rowDesk.FindStringSubmatch(row); desk != nil {
		return "rings user/" + desk[1]
	}
	if trunk := rowTrunk.FindStringSubmatch(row); trunk != nil {
		return "rings " + trunk[1]
	}
	if strings.Contains(row, nobody) {
		return "rings no phone"
	}
	return "goes through a loopback"
}

func describeUser(id, row string) string {
	var text string
	switch target := variableIn(row, "pum_target"); variableIn(row, "pum_act") {
	case "":
		return "what " + id + " forwards or transfers has the class " + cmp.Or(variableIn(row, "pum_class"), "(none)")
	case "onward":
		text = "is forwarded to " + target
	case "dial":
		text = "rings " + target
	default:
		text = "rings no phone"
	}
	if asks(row) {
		text = "is put to a node, and without one " + text
	}
	return "a call for " + id + " " + text
}

func describeRights(row string) (text string) {
	if class := variableIn(row, "pum_class"); class != "" {
		text = ", in the class " + class
	}
	if asks(row) {
		text += ", unless a node says otherwise"
	}
	return text
}

func asks(row string) bool { return strings.Contains(row, howAsk+" pum_class=") }
