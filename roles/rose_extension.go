package roles

import (
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// outgoingAtHome, in a pumRegistr result, asks the Visitor PINX to send the
// user's calls home. ECMA-284 7.5.1.1 leaves that choice to the visited site,
// and gives home no way to state a wish, so this is a manufacturer extension.
// Its identifier is a UUID's (ITU-T X.667), which needs no registration.
var outgoingAtHome = qsig.Extension{ID: "2.25.264066349154400046364211722014181692701.1", Argument: []byte{0x05, 0x00}}

func hasExtension(extensions qsig.Extensions, wanted qsig.Extension) bool {
	same := func(e qsig.Extension) bool { return e.ID == wanted.ID }
	return extensions.Single != nil && same(*extensions.Single) || slices.ContainsFunc(extensions.Multiple, same)
}
