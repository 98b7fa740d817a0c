<!-- For the phones. The directory gives each its context. -->
<profile name="internal">
  <domains>
    <domain name="all" alias="true" parse="false"/>
  </domains>
  <settings>
    <param name="sip-ip" value="$${local_ip_v4}"/>
    <param name="rtp-ip" value="$${local_ip_v4}"/>
    <param name="sip-port" value="{{.PhonesPort}}"/>
    <param name="context" value="public"/>
    <param name="codec-prefs" value="PCMU,PCMA"/>
    <param name="rtp-timer-name" value="soft"/>
    <param name="caller-id-type" value="pid"/>
    <param name="manage-presence" value="true"/>
    <param name="force-register-domain" value="$${domain}"/>
    <param name="force-register-db-domain" value="$${domain}"/>
    <param name="force-subscription-domain" value="$${domain}"/>
    <param name="auth-calls" value="true"/>
{{- if .ForLoad}}
    <param name="accept-blind-auth" value="true"/>
    <param name="accept-blind-reg" value="true"/>
{{- end}}
  </settings>
</profile>
