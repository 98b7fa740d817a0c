<include>
  <!-- Anyone can walk up to the phone in the lobby. -->
  <context name="lobby">
    <extension name="allowed">
      <condition field="destination_number" expression="^(112|{{.Digit}}[01]\d\d)$">
        <action application="transfer" data="$1 XML default"/>
      </condition>
    </extension>
    <extension name="unknown">
      <condition>
        <action application="hangup" data="UNALLOCATED_NUMBER"/>
      </condition>
    </extension>
  </context>
</include>
