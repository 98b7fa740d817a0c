-- One Tenant as JSON. $1 is its domain. adopt's entries for it have its UUID as their app_uuid.
-- Switches are compared as text, which they were before FusionPBX 5.5.
select json_build_object(
    'UUID', d.domain_uuid,
    'Domain', d.domain_name,
    'Extensions', (
        select json_agg(json_build_object(
            'UUID', e.extension_uuid,
            'ID', e.extension,
            'Alias', e.number_alias,
            'Context', e.user_context,
            'CallerNumber', e.effective_caller_id_number,
            'Name', coalesce(
                nullif(e.effective_caller_id_name, ''),
                trim(concat_ws(' ', e.directory_first_name, e.directory_last_name))),
            'DialString', e.dial_string,
            'Enabled', e.enabled::text = 'true',
            'PIN', (
                select min(v.voicemail_password) from v_voicemails v
                where v.domain_uuid = d.domain_uuid and v.voicemail_enabled::text = 'true'
                    and v.voicemail_id = coalesce(nullif(e.number_alias, ''), e.extension))
        ) order by e.extension)
        from v_extensions e where e.domain_uuid = d.domain_uuid),
    'Entries', (
        select json_agg(json_build_object(
            'UUID', p.dialplan_uuid,
            'Name', p.dialplan_name,
            'Context', p.dialplan_context,
            'Order', p.dialplan_order::int,
            'Enabled', p.dialplan_enabled::text = 'true',
            'XML', p.dialplan_xml,
            'Ours', p.app_uuid = d.domain_uuid,
            'Form', case when p.app_uuid = d.domain_uuid then (
                select string_agg(s.dialplan_detail_data, '') from v_dialplan_details s
                where s.dialplan_uuid = p.dialplan_uuid and s.dialplan_detail_enabled::text = 'true') end
        ) order by p.dialplan_order, p.dialplan_name, p.dialplan_context)
        from v_dialplans p
        where p.domain_uuid = d.domain_uuid or p.domain_uuid is null or p.app_uuid = d.domain_uuid
            or p.dialplan_context in (d.domain_name, 'global', '${domain_name}')),
    'DefaultDialString', (
        select min(default_setting_value) from v_default_settings
        where (default_setting_category, default_setting_subcategory, default_setting_name)
            = ('domain', 'dial_string', 'text') and default_setting_enabled::text = 'true'),
    'DialStrings', (
        select json_agg(json_build_object(
            'UUID', domain_setting_uuid,
            'Value', domain_setting_value,
            'Description', domain_setting_description,
            'Enabled', domain_setting_enabled::text = 'true' and domain_setting_value is not null
        ) order by domain_setting_uuid)
        from v_domain_settings
        where domain_uuid = d.domain_uuid
            and (domain_setting_category, domain_setting_subcategory, domain_setting_name)
                = ('domain', 'dial_string', 'text')),
    'Gateways', (
        select json_agg(json_build_object(
            'UUID', g.gateway_uuid,
            'Name', g.gateway,
            'Context', (
                select min(s.sip_profile_setting_value)
                from v_sip_profiles p join v_sip_profile_settings s using (sip_profile_uuid)
                where p.sip_profile_name = g.profile and s.sip_profile_setting_name = 'context'
                    and s.sip_profile_setting_enabled::text = 'true')
        ) order by g.domain_uuid nulls last)
        from v_gateways g
        where g.enabled::text = 'true' and (g.domain_uuid = d.domain_uuid or g.domain_uuid is null)),
    'OthersAdopted', (
        select json_agg(o.domain_name) from v_domains o
        where o.domain_uuid <> d.domain_uuid and o.domain_uuid in (select app_uuid from v_dialplans))
)
from v_domains d where d.domain_name = $1
