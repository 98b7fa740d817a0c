<configuration name="voicemail.conf">
  <profiles>
    <profile name="default">
      <param name="min-record-len" value="0"/>
      <param name="tone-spec" value="%(100,0,640)"/>
    </profile>
  </profiles>
</configuration>
