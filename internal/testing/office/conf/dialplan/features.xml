<include>
  <!-- What keys do during a call, and steps that several rules share. -->
  <context name="features">
    <extension name="blind">
      <condition field="destination_number" expression="^blind$">
        <action application="read" data="3 11 silence_stream://10000 digits 10000 #"/>
        <action application="transfer" data="-bleg ${digits} XML default"/>
      </condition>
    </extension>

    <extension name="attended">
      <condition field="destination_number" expression="^attended$">
        <action application="read" data="3 11 silence_stream://10000 digits 10000 #"/>
        <action application="att_xfer" data="user/${digits}@$${domain}"/>
      </condition>
    </extension>

    <extension name="park">
      <condition field="destination_number" expression="^park$">
        <action application="transfer" data="-bleg 700 XML default"/>
      </condition>
    </extension>

    <extension name="mailbox">
      <condition field="destination_number" expression="^mailbox-(\d+)$">
        <action application="answer"/>
        <action application="set" data="skip_instructions=true"/>
        <action application="voicemail" data="default $${domain} $1"/>
      </condition>
    </extension>

    <extension name="confirm">
      <condition field="destination_number" expression="^confirm$">
        <action application="answer"/>
        <action application="playback" data="tone_stream://%(200,0,640)"/>
        <action application="hangup"/>
      </condition>
    </extension>
  </context>
</include>
