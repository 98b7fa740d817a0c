-- pum-sidecar adopt wrote this file, and renews it. It has FusionPBX's ring groups and follow-me ring people where
-- they have logged in. For a number with no row in the table, sofia_contact answers as it always did.

local form = "CONTACT_FORM"
local adopted = "DOMAINS"

-- A row has [variables] before each of a desk's contacts. For follow-me and the enterprise strategy, FusionPBX makes
-- those {variables}, which may stand only before the first, and then hold for all.
local function fitted(contacts)
	if rawget(_G, "app_name") == "follow_me" or rawget(_G, "ring_group_strategy") == "enterprise" then
		return (contacts:gsub(",%b[]", ","))
	end
	return contacts
end

local function following(real)
	local api = {}
	function api.executeString(_, command)
		local account, domain = command:match("^sofia_contact %*/([%w_.+-]+@([%w_.+-]+))$")
		if account and adopted:find(" " .. domain .. " ", 1, true) then
			local contacts = real:execute("eval", (form:gsub("<account>", account)))
			if contacts and contacts:find("/", 1, true) then
				return fitted(contacts)
			end
		end
		return real:executeString(command)
	end
	function api.execute(_, ...)
		return real:execute(...)
	end
	function api.getTime()
		return real:getTime()
	end
	return api
end

if freeswitch and not package.loaded.pum_sidecar then
	package.loaded.pum_sidecar = true
	local new = freeswitch.API
	freeswitch.API = function(...)
		return following(new(...))
	end
end

-- Where the search path has found this file in the place of FusionPBX's module, that comes next.
local name, path = ...
if path then
	return assert(loadfile((path:gsub("%.pum%.lua$", ".lua"))))(name)
end
