<include>
  <!-- What the staff's phones may dial. -->
  <context name="default">
    <!-- Accounts want to know how each call ended. -->
    <extension name="accounts" continue="true">
      <condition>
        <action application="set" data="api_hangup_hook=log INFO ENDED ${caller_id_number} ${sip_to_user}"/>
        <action application="set" data="hangup_after_bridge=true"/>
        <action application="set" data="call_timeout=${ring_seconds}"/>
      </condition>
    </extension>

    <extension name="keys-for-callers" continue="true">
      <condition field="${sip_authorized}" expression="^true$">
        <action application="bind_meta_app" data="1 a s execute_extension::blind XML features"/>
      </condition>
    </extension>

    <X-PRE-PROCESS cmd="include" data="default/*.xml"/>

    <!-- The phones dial early. -->
    <extension name="incomplete">
      <condition field="destination_number" expression="^([12]\d{0,2}|\*[79]?)$">
        <action application="respond" data="484"/>
      </condition>
    </extension>
    <extension name="unknown">
      <condition>
        <action application="hangup" data="UNALLOCATED_NUMBER"/>
      </condition>
    </extension>
  </context>
</include>
