package doctor_test

import "testing"

func TestEmergencyNumbersThatDifferAreNamed(t *testing.T) {
	t.Parallel()
	berlin, paris := newSite(t), newParis(t)
	paris.addPeer("berlin", "1", at(berlin.link))
	paris.add("end", "[policy]\nemergency_numbers = [\"15\", \"17\", \"112\"]")
	paris.serve()
	berlin.add("end", "[policy]\nemergency_numbers = [\"110\", \"112\"]")
	berlin.addPeer("paris", "2", at(paris.link))
	const differ = " peer paris emergency: .*differ: only paris has 15, 17, and only berlin has 110"
	berlin.Doctor("", stopped, "warning"+differ+".* => .*emergency_numbers in its")

	undo := berlin.Edit(file, `"110"`, `"15", "17"`)
	berlin.Doctor("", stopped, "ok peer paris emergency: both sites have the same")
	undo()
	berlin.add("end", `emergency_numbers = ["15", "17", "112"]`)
	berlin.Doctor("", stopped, "ok"+differ)
	berlin.Edit(file, `["1XXX"]`, `["1XXX", "1[5-6]"]`)
	berlin.Doctor("", stopped, "warning peer paris emergency: .*EMERGENCY NUMBER 15 here calls an extension")
}
