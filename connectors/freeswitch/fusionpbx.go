package freeswitch

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// FusionPBX has its dialplan and voicemail in a database, which only its Lua scripts read. So the questions here are
// Lua for the event socket, and a node needs no access to that database. What they quote has passed isName.

// FusionPBXVoicemail is the [Config.VoicemailProfile] that stands for FusionPBX's own voicemail.
const FusionPBXVoicemail = "fusionpbx"

// fusionPBXHandler is in the lua.conf of a FreeSWITCH that FusionPBX serves.
const fusionPBXHandler = `"app.lua xml_handler"`

func luaCommand(lines ...string) string { return "lua ~" + strings.Join(lines, " ") }

// countFusionPBXMessages is for the mailbox of an extension, which goes by its number alias if it has one.
func countFusionPBXMessages(ctx context.Context, api apiFunc, id, domain string) (int, error) {
	count, err := api(ctx, luaCommand(
		`require"resources.functions.config"`,
		`local db=require"resources.functions.database".new"system"`,
		`local n=db:first_value[[select (select count(*) from v_voicemail_messages m`,
		`where m.voicemail_uuid=v.voicemail_uuid and coalesce(message_status,'')='')`,
		`from v_voicemails v join v_domains using(domain_uuid) join v_extensions using(domain_uuid)`,
		`where domain_name='`+domain+`' and '`+id+`' in(extension,number_alias)`,
		`and voicemail_id=coalesce(nullif(number_alias,''),extension)]]`,
		`assert(db:connected()) db:release() stream:write(n or "none")`))
	if err == nil && count == "none" {
		return 0, connectors.ErrNoMailbox
	}
	messages, notNumber := strconv.Atoi(count)
	if err == nil && notNumber != nil {
		err = fmt.Errorf("its script answered %.200q", count)
	}
	if err != nil {
		return 0, fmt.Errorf("count the messages in FusionPBX's voicemail: %w", err)
	}
	return messages, nil
}

// fusionPBXContext is the command that gives a context as a call would get it. xml_locate cannot, since it names no
// call for the handler.
func fusionPBXContext(name string) string {
	return luaCommand(
		`params=freeswitch.Event"REQUEST_PARAMS" params:addHeader("Caller-Context","`+name+`")`,
		`for _,h in ipairs{"Caller-Destination-Number","variable_sip_to_user","variable_sip_req_user"} do`,
		`params:addHeader(h,"pum-doctor") end`,
		`XML_REQUEST={section="dialplan"} argv={[0]="app.lua","xml_handler"}`,
		`dofile(freeswitch.getGlobalVariable"script_dir".."/app.lua") stream:write(XML_STRING or "")`)
}

// fusionPBXGroupsFollow is the command that says true if ring groups and follow-me load adopt's script.
var fusionPBXGroupsFollow = luaCommand(`require"resources.functions.config"`,
	`require"resources.functions.route_to_bridge" stream:write(tostring(package.loaded.pum_sidecar))`)
