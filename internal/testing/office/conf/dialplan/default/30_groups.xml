<include>
  <!-- Sales: everyone rings. -->
  <extension name="sales">
    <condition field="destination_number" expression="^{{.RingGroup}}$">
      <action application="set" data="effective_caller_id_name=Sales - ${caller_id_name}"/>
      <action application="bridge" data="${group_call(sales@${domain_name})}"/>
    </condition>
  </extension>

  <!-- Support: callers wait their turn. -->
  <extension name="support">
    <condition field="destination_number" expression="^{{.Queue}}$">
      <action application="answer"/>
      <action application="bind_meta_app" data="1 b s execute_extension::blind XML features"/>
      <action application="set_profile_var" data="caller_id_name=${regex(${effective_caller_id_name}|^$|${caller_id_name})}"/>
      <action application="callcenter" data="support"/>
    </condition>
  </extension>

  <!-- Announcements, through the phones' loudspeakers. -->
  <extension name="paging">
    <condition field="destination_number" expression="^{{.PageGroup}}$">
      <action application="set" data="conference_auto_outcall_caller_id_name=${effective_caller_id_name}"/>
      <action application="set" data="conference_auto_outcall_caller_id_number=${effective_caller_id_number}"/>
      <action application="set" data="conference_auto_outcall_prefix={sip_auto_answer=true}"/>
      <action application="set" data="conference_utils_auto_outcall_flags=mute"/>
      <action application="conference_set_auto_outcall" data="user/{{(.Person 1).Number}}@${domain_name}"/>
      <action application="conference_set_auto_outcall" data="user/{{(.Person 3).Number}}@${domain_name}"/>
      <action application="conference" data="paging@default+flags{endconf|deaf}"/>
    </condition>
  </extension>
</include>
