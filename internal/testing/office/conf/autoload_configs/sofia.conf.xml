<configuration name="sofia.conf">
  <global_settings>
    <param name="auto-restart" value="false"/>
  </global_settings>
  <profiles>
    <X-PRE-PROCESS cmd="include" data="../sip_profiles/*.xml"/>
  </profiles>
</configuration>
