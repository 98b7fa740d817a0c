<configuration name="event_socket.conf">
  <settings>
    <param name="listen-ip" value="127.0.0.1"/>
    <param name="listen-port" value="{{.SocketPort}}"/>
    <param name="password" value="{{.SocketPassword}}"/>
    <param name="apply-inbound-acl" value="loopback.auto"/>
  </settings>
</configuration>
