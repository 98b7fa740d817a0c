<include>
  <extension name="do-not-disturb">
    <condition field="${hash(select/dnd/${destination_number})}" expression="^yes$">
      <action application="set" data="voicemail_greeting_number=2"/>
      <action application="execute_extension" data="mailbox-${destination_number} XML features"/>
    </condition>
  </extension>

  <extension name="forwarded">
    <condition field="${hash(select/forward/${destination_number})}" expression="^(\d+)$">
      <action application="transfer" data="$1 XML default"/>
    </condition>
  </extension>

  <extension name="withheld" continue="true">
    <condition field="${privacy_hide_number}" expression="^true$">
      <action application="multiset" data="effective_caller_id_number=anonymous effective_caller_id_name=Anonymous"/>
    </condition>
  </extension>

  <!-- What goes for every phone: its ring tone, its keys, pickup, and the name on the caller's display. -->
  <extension name="any-phone" continue="true">
    <condition field="destination_number" expression="^({{.Digit}}[01]\d\d)$">
      <action application="export" data="dialed_extension=$1"/>
      <action application="export" data="alert_info=&lt;urn:alert:source:${cond(${outside_call} == true ? external : internal)}&gt;"/>
      <action application="export" data="nolocal:origination_callee_id_number=$1"/>
      <action application="export" data="nolocal:origination_callee_id_name=${user_data($1@${domain_name} var effective_caller_id_name)}"/>
      <action application="bind_meta_app" data="1 b s execute_extension::blind XML features"/>
      <action application="bind_meta_app" data="4 b s execute_extension::attended XML features"/>
      <action application="bind_meta_app" data="5 b s execute_extension::park XML features"/>
      <action application="hash" data="insert/${domain_name}-last_dial_ext/$1/${uuid}"/>
      <action application="hash" data="insert/${domain_name}-last_dial_ext/${user_data($1@${domain_name} var callgroup)}/${uuid}"/>
    </condition>
  </extension>

  <!-- The first greeting says that somebody is away, and the second that they are busy. -->
  <extension name="Local_Extension">
    <condition field="destination_number" expression="^({{.Digit}}0\d\d)$">
      <action application="set" data="continue_on_fail=true"/>
      <action application="bridge" data="user/$1@${domain_name}"/>
      <action application="set" data="voicemail_greeting_number=${cond(${originate_disposition} == USER_BUSY ? 2 : 1)}"/>
      <action application="execute_extension" data="mailbox-$1 XML features"/>
    </condition>
  </extension>

  <!-- The spare desks and the lobby have no mailbox. -->
  <extension name="desks">
    <condition field="destination_number" expression="^({{.Digit}}1\d\d)$">
      <action application="bridge" data="user/$1@${domain_name}"/>
    </condition>
  </extension>
</include>
