package asterisk

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// The table's keys. The files in dialplan/ that read them give each row's fields.
const (
	dialPrefix   = "pum/table/dial/"   // + a device as Dial names it
	guestPrefix  = "pum/table/guest/"  // + the X-PUM-Facility header of a visitor's calls
	deskPrefix   = "pum/table/desk/"   // + a phone's endpoint
	idlePrefix   = "pum/table/idle/"   // + a phone's endpoint
	silentPrefix = "pum/table/silent/" // + a trunk's endpoint
	completeKey  = "pum/table/complete"
	turnKey      = "pum/table/turn"
)

// families are what DB_KEYS must list to find every row.
var families = []string{
	dialPrefix + "PJSIP", strings.TrimSuffix(guestPrefix, "/"), deskPrefix + "PJSIP", idlePrefix + "PJSIP", silentPrefix + "PJSIP",
	forwardsPrefix + "PJSIP",
	strings.TrimSuffix(numbersPrefix, "/"),
}

// How the dialplan is to use a row.
const (
	howPlain    = "plain"    // on the short path: one desk here, and a name that can stand in Dial's options
	howPrepared = "prepared" // with a routine that sets each thing by itself
	howVisitor  = "visitor"  // only if the trunk to the user's home is down
	howAsk      = "ask"      // after asking a node
)

const (
	// nobody is no endpoint, so Dial ends as it does for an unplugged phone.
	nobody = "PJSIP/pum-nobody"
	// wayAbsent is the way of a call that no phone is to get.
	wayAbsent = "absent"
	// never has ten digits, as every end does.
	never = 9_999_999_999
)

// plainName has no meaning to the dialplan. Any other name travels only as base64.
var plainName = regexp.MustCompile(`^[\pL\pM\pN .'_-]*$`)

// dialRow says which phone a number means. From way on, it is the routing hook's verdict.
type dialRow struct {
	until    time.Time
	how      string
	ring     string // what Dial gets in place of the device
	user     connectors.Party
	way      string
	dial     string
	target   string
	peer     string
	facility string
	ownPhone string // for a row that asks: what rings if the verdict is pass
	class    string // for the calls that the user transfers
}

func (r dialRow) String() string {
	return joinRow(r.until, r.how, r.ring, plainID(r.user), r.user.Number, encodeName(r.user.Name),
		r.way, r.dial, r.target, r.peer, r.facility, r.ownPhone, r.class)
}

func joinRow(until time.Time, fields ...string) string {
	end := int64(never)
	if !until.IsZero() {
		end = min(until.Add(time.Second-1).Unix(), never) // the dialplan's clock has whole seconds
	}
	return fmt.Sprintf("%010d|%s", end, strings.Join(fields, "|"))
}

// plainID is a party as CALLERID(all) takes it, or "" if its name is not plain.
func plainID(p connectors.Party) string {
	if p.Number == "" || !plainName.MatchString(p.Name) {
		return ""
	}
	return strings.TrimSpace(p.Name + " <" + p.Number + ">")
}

// encodeName puts an x first, because BASE64_DECODE refuses an empty string.
func encodeName(name string) string { return base64.StdEncoding.EncodeToString([]byte("x" + name)) }

func (t *table) EntryRows(entry connectors.Entry) connectors.Rows {
	rows := connectors.Rows{}
	if !syntax.IsNumber(entry.Number) {
		return rows
	}
	phone, err := t.endpoints.endpointOf(entry.Number)
	if err == nil {
		rows[deskPrefix+phone], rows[idlePrefix+phone] = callerRow(entry.From, entry.Visitor), callerRow(entry.Idle, "")
		rows[forwardsPrefix+phone] = forwardsRow(entry.Forwards)
	}
	if entry.Numbers != nil {
		addNumberRows(rows, entry.Numbers)
	}
	var value string
	row, moved := t.dialRowOf(entry, phone)
	if moved {
		value = row.String()
	}
	for _, device := range t.devicesOf(entry.Number) {
		rows[dialPrefix+device] = value
	}
	if entry.Visit != nil {
		t.addVisitorRows(rows, entry, row, moved)
	}
	return rows
}

// devicesOf returns the names under which a dialplan may ring a number. The routing hook knows only PJSIP/NUMBER.
func (t *table) devicesOf(number string) (devices []string) {
	if phone, err := t.endpoints.endpointOf(number); err == nil {
		devices = append(devices, phone)
	}
	if desk, peer := t.endpoints.owner("PJSIP/" + number); desk == "" && peer == "" {
		devices = append(devices, "PJSIP/"+number)
	}
	return devices
}

// dialRowOf reports whether the number means anything else than it did.
func (t *table) dialRowOf(entry connectors.Entry, ownPhone string) (row dialRow, moved bool) {
	to := entry.To
	if to == nil {
		return row, false
	}
	row = dialRow{until: to.Until, how: howPrepared, ring: nobody, user: shown(to.User), way: wayAbsent}
	row.class = notClass.ReplaceAllString(entry.Class, "_")
	ask := to.Ask
	switch i, err := t.endpoints.directions(to.Verdict); {
	case to.Action == connectors.Pass:
		row.way = ""
	case to.Action != connectors.Route || err != nil:
	case to.Way == connectors.WayOnward:
		row.way, row.target, row.ring = i.way, i.target, "Local/"+i.target+"@pum-forward/n"
	default:
		row.way, row.dial, row.target, row.peer, row.facility, row.ring = i.way, i.dial, i.target, i.peer, i.facility, i.dial
		ask = ask || t.endpoints.onSpan(to.Peer) // the APDUs reach a span only through a node
	}
	switch {
	case ask:
		row.ring, row.ownPhone = "Local/"+entry.Number+"@pum-find/n", cmp.Or(ownPhone, nobody)
	case row.way == "", row.ring == ownPhone && entry.Visit == nil:
		return row, false
	case to.Way == connectors.WayDesk && plainID(row.user) != "":
		row.how = howPlain
	}
	return row, true
}

// addVisitorRows covers a visitor's calls on their way home, and as they come back from there.
func (t *table) addVisitorRows(rows connectors.Rows, entry connectors.Entry, row dialRow, moved bool) {
	var outward, inward string
	if moved && row.way == string(connectors.WayDesk) {
		arrival := row
		arrival.ring, arrival.target, row.how = row.dial, entry.Visit.Called, howVisitor
		outward, inward = row.String(), arrival.String()
	}
	if device, err := t.endpoints.dialString(entry.Number, entry.Visit.Home, ""); err == nil && !t.endpoints.onSpan(entry.Visit.Home) {
		rows[dialPrefix+device] = outward
	}
	if entry.To != nil && entry.To.Ask {
		inward = "" // without a row, the trunk's call is put to a node
	}
	if facility, err := connectors.EncodeFacility(entry.Visit.APDUs); err == nil && facility != "" {
		rows[guestPrefix+facility] = inward
	}
}

// callerRow says who a phone is.
func callerRow(ruling *connectors.Ruling, visitor roles.CallOut) string {
	if ruling == nil {
		return ""
	}
	caller, how, loggedOut := shown(ruling.Caller), howPrepared, ""
	switch {
	case ruling.Ask:
		how = howAsk
	case plainID(caller) != "" && visitor == "" && ruling.Language == "":
		how = howPlain
	}
	if ruling.LoggedOut {
		loggedOut = "1"
	}
	class := notClass.ReplaceAllString(ruling.Class, "_")
	return joinRow(ruling.Until, how, plainID(caller), class, caller.Number, encodeName(caller.Name), loggedOut,
		notLanguage.ReplaceAllString(ruling.Language, ""), string(visitor))
}

func (t *table) SummaryRows(summary connectors.Summary) connectors.Rows {
	rows := connectors.Rows{}
	if summary.Complete {
		rows[completeKey] = "1"
	}
	for peer, trunk := range t.endpoints.trunks {
		if t.endpoints.onSpan(peer) {
			continue
		}
		rows[silentPrefix+trunk] = ""
		if slices.Contains(summary.Silent, peer) {
			rows[silentPrefix+trunk] = "1"
		}
	}
	return rows
}

// Where the fields that both kinds of row have, and some others, stand.
const (
	fieldEnd, fieldHow, fieldRing, fieldClass, fieldUser, fieldName = 0, 1, 2, 3, 4, 5
	fieldWay, fieldLoggedOut, fieldDial, fieldTarget, fieldCount    = 6, 6, 7, 8, 13
	fieldLanguage                                                   = 7
)

func splitRow(value string) (fields [fieldCount]string) {
	copy(fields[:], strings.Split(value, "|"))
	return fields
}

func (t *table) NumberOf(key, value string) string {
	if strings.HasPrefix(key, numbersPrefix) {
		return ""
	}
	number := splitRow(value)[fieldUser]
	for _, prefix := range []string{dialPrefix, deskPrefix, idlePrefix, forwardsPrefix} {
		if device, ok := strings.CutPrefix(key, prefix); ok {
			device, _, _ = strings.Cut(device, "@")
			desk, _ := t.endpoints.owner(device)
			number = cmp.Or(desk, strings.TrimPrefix(device, "PJSIP/"))
		}
	}
	if !syntax.IsNumber(number) {
		return ""
	}
	return number
}

func (t *table) Describe(key, value string) string {
	f := splitRow(value)
	user := strings.TrimSpace(f[fieldUser] + " " + decodeText(f[fieldName]))
	var text string
	switch {
	case strings.HasPrefix(key, silentPrefix):
		return "the nodes have no link to the site behind " + strings.TrimPrefix(key, silentPrefix)
	case strings.HasPrefix(key, numbersPrefix):
		return describeNumbers(strings.TrimPrefix(key, numbersPrefix), value)
	case strings.HasPrefix(key, guestPrefix):
		text = "a call from home for " + user + " rings " + f[fieldRing]
	case strings.HasPrefix(key, dialPrefix):
		text = strings.TrimPrefix(key, dialPrefix) + " " + describeDial(f)
	case strings.HasPrefix(key, forwardsPrefix):
		text = strings.TrimPrefix(key, forwardsPrefix) + " " + describeForwards(f[:])
	case strings.HasPrefix(key, deskPrefix):
		text = strings.TrimPrefix(key, deskPrefix) + " calls as " + user + describeRights(f)
	case f[fieldLoggedOut] != "":
		text = "with nobody logged in, " + strings.TrimPrefix(key, idlePrefix) + " is logged out" + describeRights(f)
	default:
		text = "with nobody logged in, " + strings.TrimPrefix(key, idlePrefix) + " is its owner's" + describeRights(f)
	}
	if end, err := strconv.ParseInt(f[fieldEnd], 10, 64); err == nil && end != never {
		text += ", until " + time.Unix(end, 0).Format(time.DateTime)
	}
	return text
}

func describeDial(f [fieldCount]string) string {
	text := "rings " + f[fieldDial]
	switch f[fieldWay] {
	case "":
		text = "rings as it did"
	case wayAbsent:
		text = "rings no phone"
	case string(connectors.WayOnward):
		text = "is forwarded to " + f[fieldTarget]
	}
	switch {
	case f[fieldHow] == howVisitor:
		text += " while the trunk is down"
	case strings.Contains(f[fieldRing], "@pum-find"):
		text = "is put to a node, and without one " + text
	}
	return text
}

func describeRights(f [fieldCount]string) (text string) {
	if f[fieldClass] != "" {
		text = ", in the class " + f[fieldClass]
	}
	if f[fieldLanguage] != "" {
		text += ", in the language " + f[fieldLanguage]
	}
	if f[fieldHow] == howAsk {
		text += ", unless a node says otherwise"
	}
	return text
}
