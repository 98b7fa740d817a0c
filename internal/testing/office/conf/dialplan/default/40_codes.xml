<include>
  <extension name="pick-up-by-number">
    <condition field="destination_number" expression="^\*\*(\d{4})$">
      <action application="answer"/>
      <action application="intercept" data="${hash(select/${domain_name}-last_dial_ext/$1)}"/>
    </condition>
  </extension>
  <extension name="pick-up-in-the-group">
    <condition field="destination_number" expression="^\*8$">
      <action application="answer"/>
      <action application="intercept" data="${hash(select/${domain_name}-last_dial_ext/${callgroup})}"/>
    </condition>
  </extension>

  <!-- A call that nobody fetches rings again where it was for. -->
  <extension name="park">
    <condition field="destination_number" expression="^700$">
      <action application="answer"/>
      <action application="set" data="valet_parking_timeout=${park_seconds}"/>
      <action application="set" data="valet_parking_orbit_exten=${dialed_extension}"/>
      <action application="valet_park" data="lot 701"/>
    </condition>
  </extension>
  <extension name="fetch">
    <condition field="destination_number" expression="^701$">
      <action application="answer"/>
      <action application="valet_park" data="lot 701"/>
    </condition>
  </extension>

  <extension name="own-mailbox">
    <condition field="destination_number" expression="^\*97$">
      <action application="answer"/>
      <action application="voicemail" data="check auth default ${domain_name} ${user_name}"/>
    </condition>
  </extension>

  <extension name="do-not-disturb-on">
    <condition field="destination_number" expression="^\*78$">
      <action application="hash" data="insert/dnd/${caller_id_number}/yes"/>
      <action application="execute_extension" data="confirm XML features"/>
    </condition>
  </extension>
  <extension name="do-not-disturb-off">
    <condition field="destination_number" expression="^\*79$">
      <action application="hash" data="delete/dnd/${caller_id_number}"/>
      <action application="execute_extension" data="confirm XML features"/>
    </condition>
  </extension>

  <extension name="forward-on">
    <condition field="destination_number" expression="^\*72(\d+)$">
      <action application="hash" data="insert/forward/${caller_id_number}/$1"/>
      <action application="execute_extension" data="confirm XML features"/>
    </condition>
  </extension>
  <extension name="forward-off">
    <condition field="destination_number" expression="^\*73$">
      <action application="hash" data="delete/forward/${caller_id_number}"/>
      <action application="execute_extension" data="confirm XML features"/>
    </condition>
  </extension>

  <!-- For the monitoring, which only wants to see a call recorded. -->
  <extension name="monitoring">
    <condition field="destination_number" expression="^\*00\d+$">
      <action application="hangup"/>
    </condition>
  </extension>
</include>
