package roles

import (
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// What the standards have no field for travels as a manufacturer's extension (ISO/IEC 11582 annex B), which another
// PINX may ignore. The identifiers are under a UUID's (ITU-T X.667), which needs no registration. docs/protocol.md
// says in which APDUs each stands.
const (
	extensionArc     = "2.25.264066349154400046364211722014181692701"
	outgoingAtHomeID = extensionArc + ".1" // NULL: send the user's calls home
	classID          = extensionArc + ".2" // OCTET STRING: the user's class of service
	languageID       = extensionArc + ".3" // OCTET STRING: the user's language
	digestID         = extensionArc + ".4" // OCTET STRING: changes with the sender's special numbers
	pageID           = extensionArc + ".5" // INTEGER asks for a page of those numbers; OCTET STRING is the page
	watchID          = extensionArc + ".6" // INTEGER: keep the connection, and send news; 1 to include activities
	activityID       = extensionArc + ".7" // INTEGER: what the user is doing
	profileID        = extensionArc + ".8" // NULL: the name, class and so on in this message replace the earlier ones
	keysID           = extensionArc + ".9" // OCTET STRING: what was dialled, since a PartyNumber has no * or #

	tagInteger, tagOctetString, tagNull = 0x02, 0x04, 0x05

	// maxShort is the greatest length, and the greatest INTEGER, that fits one octet (X.690 8.1.3.4, 8.3.3).
	maxShort = 127
)

func nullExtension(id string) qsig.Extension {
	return qsig.Extension{ID: id, Argument: []byte{tagNull, 0}}
}

// integerExtension takes 0 to maxShort.
func integerExtension(id string, value int) qsig.Extension {
	return qsig.Extension{ID: id, Argument: []byte{tagInteger, 1, byte(value)}}
}

// textExtension takes up to maxShort octets.
func textExtension(id, text string) qsig.Extension {
	return qsig.Extension{ID: id, Argument: append([]byte{tagOctetString, byte(len(text))}, text...)}
}

// extensions are those of one argument or result. Its methods pass over any that has not the expected form.
type extensions []qsig.Extension

func extensionsIn(field qsig.Extensions) extensions {
	if field.Single != nil {
		return extensions{*field.Single}
	}
	return field.Multiple
}

func (all extensions) field() qsig.Extensions {
	if len(all) == 1 {
		return qsig.Extensions{Single: &all[0]}
	}
	return qsig.Extensions{Multiple: all}
}

// withText leaves out an empty text.
func (all extensions) withText(id, text string) extensions {
	if text == "" {
		return all
	}
	return append(all, textExtension(id, text))
}

func (all extensions) has(id string) bool {
	return slices.ContainsFunc(all, func(e qsig.Extension) bool { return e.ID == id })
}

func (all extensions) contents(id string, tag byte) []byte {
	for _, e := range all {
		size := len(e.Argument) - 2
		if e.ID == id && size >= 0 && size <= maxShort && e.Argument[0] == tag && int(e.Argument[1]) == size {
			return e.Argument[2:]
		}
	}
	return nil
}

func (all extensions) text(id string) string {
	return string(all.contents(id, tagOctetString))
}

func (all extensions) integer(id string) (value int, found bool) {
	contents := all.contents(id, tagInteger)
	if len(contents) != 1 || contents[0] > maxShort {
		return 0, false
	}
	return int(contents[0]), true
}

// siteQuestion carries extensions that are about a whole site. It is a pumInterrog about the peer's own number,
// which is no user's, so a PINX that does not know them refuses it without harm.
func siteQuestion(peer *Peer, about ...qsig.Extension) qsig.PumInterrogArg {
	return qsig.PumInterrogArg{
		User: qsig.UserID{Number: toWire(peer.Number)}, HomeInfoOnly: true, Extensions: extensions(about).field(),
	}
}

// siteAnswer is the result of a [siteQuestion].
func siteAnswer(about ...qsig.Extension) qsig.PumInterrogRes {
	return qsig.PumInterrogRes{{Extensions: extensions(about).field()}}
}

func extensionsOfAnswer(result qsig.PumInterrogRes) extensions {
	if len(result) == 0 {
		return nil
	}
	return extensionsIn(result[0].Extensions)
}
