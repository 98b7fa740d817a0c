<include>
  <!-- Calls from {{.Peer.Name}} and from the carrier. -->
  <context name="public">
    <extension name="from-{{.Peer.Name}}">
      <condition field="${sip_network_port}" expression="^{{.Peer.SIPPort}}$"/>
      <condition field="destination_number" expression="^({{.Digit}}\d{3})$">
        <action application="transfer" data="$1 XML default"/>
      </condition>
    </extension>

    <!-- A DID ends in the extension. -->
    <extension name="direct-lines">
      <condition field="destination_number" expression="^{{.DID ""}}({{.Digit}}\d{3})$">
        <action application="set" data="outside_call=true"/>
        <action application="transfer" data="$1 XML default"/>
      </condition>
    </extension>
  </context>
</include>
