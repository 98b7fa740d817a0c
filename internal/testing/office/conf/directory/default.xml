<include>
  <domain name="$${domain}">
    <params>
      <param name="dial-string" value="{^^:sip_invite_domain=${dialed_domain}:presence_id=${dialed_user}@${dialed_domain}}${sofia_contact(*/${dialed_user}@${dialed_domain})}"/>
      <param name="password" value="$${default_password}"/>
    </params>
    <groups>
      <group name="default">
        <users>
          <X-PRE-PROCESS cmd="include" data="default/*.xml"/>
        </users>
      </group>
      <group name="sales">
        <users>
          <user id="{{(.Person 1).Number}}" type="pointer"/>
          <user id="{{(.Person 3).Number}}" type="pointer"/>
        </users>
      </group>
    </groups>
  </domain>
</include>
