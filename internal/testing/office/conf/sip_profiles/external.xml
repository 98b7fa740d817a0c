<!-- For {{.Peer.Name}}, and for the carrier, whose gateway registers with us. -->
<profile name="external">
  <gateways>
    <gateway name="{{.Peer.Name}}">
      <param name="proxy" value="127.0.0.1:{{.Peer.SIPPort}}"/>
      <param name="register" value="false"/>
      <param name="caller-id-in-from" value="true"/>
    </gateway>
  </gateways>
  <settings>
    <param name="sip-ip" value="$${local_ip_v4}"/>
    <param name="rtp-ip" value="$${local_ip_v4}"/>
    <param name="sip-port" value="{{.SIPPort}}"/>
    <param name="context" value="public"/>
    <param name="codec-prefs" value="PCMU,PCMA"/>
    <param name="rtp-timer-name" value="soft"/>
    <param name="caller-id-type" value="pid"/>
    <param name="auth-calls" value="false"/>
    <param name="accept-blind-reg" value="true"/>
  </settings>
</profile>
