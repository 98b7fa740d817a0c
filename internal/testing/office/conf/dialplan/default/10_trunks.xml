<include>
  <extension name="emergency">
    <condition field="destination_number" expression="^112$">
      <action application="set" data="effective_caller_id_name=${emergency_caller_id_name}"/>
      <action application="set" data="effective_caller_id_number=${emergency_caller_id_number}"/>
      <action application="bridge" data="{sip_invite_to_uri=sip:112@$${domain}}${sofia_contact(external/carrier@$${domain})}"/>
    </condition>
  </extension>

  <!-- The class "internal" may not call out, and the spare desks not abroad. -->
  <extension name="barred">
    <condition regex="any">
      <regex field="${pum_class} ${destination_number}" expression="^internal 0"/>
      <regex field="${toll_allow} ${destination_number}" expression="^(?!.*international).* 00"/>
      <action application="hangup" data="CALL_REJECTED"/>
    </condition>
  </extension>

  <!-- Every phone shows its own DID. -->
  <extension name="outside">
    <condition field="${outbound_caller_id_number} ${destination_number}" expression="^(\d+) 0" break="never">
      <action application="set" data="effective_caller_id_number=$1"/>
    </condition>
    <condition field="destination_number" expression="^(0\d+)$">
      <action application="bridge" data="{sip_invite_to_uri=sip:$1@$${domain}}${sofia_contact(external/carrier@$${domain})}"/>
    </condition>
  </extension>

  <extension name="to-{{.Peer.Name}}">
    <condition field="destination_number" expression="^({{.Peer.Digit}}\d{3})$">
      <action application="set" data="call_timeout=60"/>
      <action application="bridge" data="{sip_cid_type=pid}sofia/gateway/{{.Peer.Name}}/$1"/>
    </condition>
  </extension>
</include>
