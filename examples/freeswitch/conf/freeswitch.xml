<?xml version="1.0"?>
<!-- A whole FreeSWITCH for two desks, on loopback. Copy pum.xml beside this file. -->
<document type="freeswitch/xml">
  <!-- For real phones, put this machine's address here and as domain in pum.toml, and change the passwords. -->
  <X-PRE-PROCESS cmd="set" data="domain=127.0.0.1"/>
  <X-PRE-PROCESS cmd="set" data="sound_prefix=$${sounds_dir}/en/us/callie"/>

  <section name="configuration">
    <configuration name="modules.conf">
      <modules>
        <load module="mod_console"/>
        <load module="mod_commands"/>
        <load module="mod_dptools"/>
        <load module="mod_dialplan_xml"/>
        <load module="mod_hash"/>
        <load module="mod_sndfile"/>
        <load module="mod_tone_stream"/>
        <load module="mod_event_socket"/>
        <load module="mod_sofia"/>
      </modules>
    </configuration>
    <configuration name="switch.conf">
      <settings><param name="loglevel" value="info"/></settings>
    </configuration>
    <configuration name="console.conf">
      <mappings><map name="all" value="info,notice,warning,err,crit,alert"/></mappings>
      <settings><param name="loglevel" value="info"/></settings>
    </configuration>
    <configuration name="event_socket.conf">
      <settings>
        <param name="listen-ip" value="127.0.0.1"/>
        <param name="listen-port" value="8021"/>
        <param name="password" value="change-me"/>
      </settings>
    </configuration>
    <configuration name="sofia.conf">
      <profiles>
        <profile name="internal">
          <settings>
            <param name="sip-ip" value="$${domain}"/>
            <param name="rtp-ip" value="$${domain}"/>
            <param name="sip-port" value="5060"/>
            <param name="context" value="default"/>
            <param name="codec-prefs" value="PCMU,PCMA"/>
            <param name="rtp-timer-name" value="soft"/>
            <!-- A desk is known by its password. -->
            <param name="auth-calls" value="true"/>
            <!-- For message lamps and BLF keys. -->
            <param name="manage-presence" value="true"/>
          </settings>
        </profile>
      </profiles>
    </configuration>
  </section>

  <section name="directory">
    <domain name="$${domain}">
      <params>
        <param name="dial-string" value="${sofia_contact(*/${dialed_user}@${dialed_domain})}"/>
      </params>
      <users>
        <user id="1101">
          <params><param name="password" value="change-me-1101"/></params>
          <variables>
            <variable name="effective_caller_id_number" value="1101"/>
            <variable name="effective_caller_id_name" value="Desk 1101"/>
          </variables>
        </user>
        <user id="1102">
          <params><param name="password" value="change-me-1102"/></params>
          <variables>
            <variable name="effective_caller_id_number" value="1102"/>
            <variable name="effective_caller_id_name" value="Desk 1102"/>
          </variables>
        </user>
      </users>
    </domain>
  </section>

  <section name="dialplan">
    <context name="default">
      <X-PRE-PROCESS cmd="include" data="$${conf_dir}/pum.xml"/>

      <!-- The ordinary dialplan. It has no outside line, so no emergency number works. -->
      <extension name="desks">
        <condition field="destination_number" expression="^(11\d\d)$">
          <action application="bridge" data="user/$1@$${domain}"/>
        </condition>
      </extension>
      <extension name="unknown">
        <condition><action application="hangup" data="UNALLOCATED_NUMBER"/></condition>
      </extension>
    </context>
  </section>
</document>
