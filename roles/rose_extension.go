package roles

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// ECMA-284 7.5.1.1 leaves it to the Visitor PINX how a user's calls are handled, and gives home no way to state a
// wish. So home states its wishes as manufacturer extensions in the pumRegistr result. Their identifiers are under a
// UUID's (ITU-T X.667), which needs no registration.
const (
	extensionArc     = "2.25.264066349154400046364211722014181692701"
	outgoingAtHomeID = extensionArc + ".1" // NULL: send the user's calls home
	classID          = extensionArc + ".2" // OCTET STRING: the user's class of service

	tagOctetString, tagNull = 0x04, 0x05
)

// outgoingExtensions tells a visited site how to handle a user's calls.
func outgoingExtensions(user *state.User) qsig.Extensions {
	var wishes []qsig.Extension
	if user.OutgoingAtHome {
		wishes = append(wishes, qsig.Extension{ID: outgoingAtHomeID, Argument: []byte{tagNull, 0}})
	}
	if user.Class != "" {
		wishes = append(wishes, qsig.Extension{ID: classID, Argument: encodeClass(user.Class)})
	}
	if len(wishes) == 1 {
		return qsig.Extensions{Single: &wishes[0]}
	}
	return qsig.Extensions{Multiple: wishes}
}

// encodeClass needs only the short form of a length (X.690 8.1.3.4), since no class is longer than maxClassLength.
func encodeClass(class string) []byte {
	return append([]byte{tagOctetString, byte(len(class))}, class...)
}

// readOutgoingExtensions skips what it does not know, and a class that no user of ours could have.
func readOutgoingExtensions(extensions qsig.Extensions) (atHome bool, class string) {
	all := extensions.Multiple
	if extensions.Single != nil {
		all = []qsig.Extension{*extensions.Single}
	}
	for _, extension := range all {
		switch extension.ID {
		case outgoingAtHomeID:
			atHome = true
		case classID:
			text := string(extension.Argument[min(2, len(extension.Argument)):])
			if validClass(text) && slices.Equal(encodeClass(text), extension.Argument) {
				class = text
			}
		}
	}
	return atHome, class
}

func validClass(class string) bool {
	return len(class) <= maxClassLength && !strings.ContainsFunc(class, notInWord)
}
