package qsig_test

import (
	"bytes"
	"reflect"
	"strconv"
	"strings"

	"pgregory.net/rapid"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// draw returns a legal value of an argument or result type, in the form that
// decoding gives it. Flat CHOICEs are drawn by hand, the rest from their tags.
func draw[T any](t *rapid.T) (value T) {
	fill(t, reflect.ValueOf(&value).Elem(), "")
	return value
}

func fill(t *rapid.T, v reflect.Value, spec string) {
	if strings.Contains(spec, ",optional") && coin(t) {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	if value := drawChoice(t, v.Interface(), spec); value != nil {
		v.Set(reflect.ValueOf(value))
		return
	}
	switch v.Kind() {
	case reflect.Struct:
		for field, member := range v.Fields() {
			fill(t, member, field.Tag.Get("ber"))
		}
	case reflect.Bool:
		v.SetBool(coin(t))
	case reflect.Int:
		low, high := bounds(spec, "range=", 0, 1<<31-1)
		v.SetInt(int64(between(t, low, high)))
	case reflect.Uint8:
		last := map[string]int{"CheckResult": 1, "ServiceOption": 2, "SubscriptionOption": 2, "DiversionReason": 3}
		v.SetUint(uint64(between(t, 0, last[v.Type().Name()])))
	case reflect.String:
		if strings.Contains(spec, ",time") {
			v.SetString(oneOf(t, "20240131094530", "20240131094530Z"))
		} else {
			v.SetString(string(drawOctets(t, 20)))
		}
	default: // embedded elements
		v.SetBytes(unhex(oneOf(t, "04038090a3", "04038090a3 7d029181")))
	}
}

func bounds(spec, key string, low, high int) (int, int) {
	if _, rest, ok := strings.Cut(spec, key); ok {
		rest, _, _ = strings.Cut(rest, ",")
		a, b, _ := strings.Cut(rest, "..")
		low, _ = strconv.Atoi(a)
		high, _ = strconv.Atoi(b)
	}
	return low, high
}

func drawChoice(t *rapid.T, zero any, spec string) any {
	switch zero.(type) {
	case qsig.PartyNumber:
		return drawNumber(t)
	case qsig.PresentedNumber:
		return drawPresented(t, !strings.Contains(spec, "unscreened"))
	case qsig.Name:
		return drawName(t)
	case qsig.Extensions:
		return drawExtensions(t)
	case qsig.DummyRes:
		return qsig.DummyRes(oneOf(t, qsig.Extensions{}, drawExtensions(t)))
	case qsig.BasicService:
		if strings.Contains(spec, "MessageKind") && coin(t) {
			return qsig.BasicService(between(t, 51, 75))
		}
		return oneOf[qsig.BasicService](t, 0, 1, 2, 3, 32, 33, 34, 35, 36)
	case qsig.UserID:
		return oneOf(t, qsig.UserID{Number: drawNumber(t)}, qsig.UserID{AlternativeID: string(drawOctets(t, 20))})
	case qsig.PumIdentity:
		number, id := drawNumber(t), string(drawOctets(t, 20))
		return oneOf(t, qsig.PumIdentity{Number: number}, qsig.PumIdentity{AlternativeID: id}, qsig.PumIdentity{Number: number, AlternativeID: id})
	case qsig.PIN:
		return qsig.PIN{Digits: string(drawOctets(t, 20)), OfActivatingUser: coin(t)}
	case qsig.Subaddress:
		data := drawOctets(t, 20)
		return oneOf(t, qsig.Subaddress{Data: data}, qsig.Subaddress{Data: data, UserSpecified: true, OddCount: oneOf(t, nil, new(true), new(false))})
	case qsig.MessageCentre:
		return oneOf(t, qsig.MessageCentre{ID: new(between(t, 0, 65535))}, qsig.MessageCentre{Number: drawNumber(t)}, qsig.MessageCentre{Digits: "8000"})
	case qsig.PumiEnquiryRes:
		return oneOf(t, qsig.PumiEnquiryRes{Location: new(draw[qsig.CurrLocation](t))}, qsig.PumiEnquiryRes{Forwarded: new(draw[qsig.CfuActivated](t))})
	case qsig.PumInterrogRes:
		sessions := make(qsig.PumInterrogRes, between(t, 1, 8))
		for i := range sessions {
			sessions[i] = draw[qsig.SessionInfo](t)
		}
		return sessions
	case qsig.CallingNameArg:
		name := drawName(t)
		return oneOf(t, qsig.CallingNameArg{Name: name}, qsig.CallingNameArg{Name: name, InSequence: true},
			qsig.CallingNameArg{Name: name, InSequence: true, Extensions: drawExtensions(t)})
	case qsig.PumoCallArg:
		arg := qsig.PumoCallArg{Destination: drawNumber(t), SendingComplete: coin(t), Extensions: oneOf(t, qsig.Extensions{}, drawExtensions(t))}
		if coin(t) {
			arg.Identity, arg.Edition2001 = new(draw[qsig.PumIdentity](t)), true
		}
		return arg
	case qsig.TransferAuthParamArg:
		arg := oneOf(t, qsig.TransferAuthParamArg{Key: drawOctets(t, 16)}, qsig.TransferAuthParamArg{ChallengeLength: between(t, 1, 8)},
			qsig.TransferAuthParamArg{SessionKeyInfo: unhex("040101 040102")}, qsig.TransferAuthParamArg{Calculated: unhex("3006 040101 040102")})
		arg.Algorithm, arg.Extensions = between(t, 0, 255), oneOf(t, qsig.Extensions{}, drawExtensions(t))
		return arg
	}
	return nil
}

func coin(t *rapid.T) bool { return rapid.Bool().Draw(t, "coin") }

func between(t *rapid.T, low, high int) int { return rapid.IntRange(low, high).Draw(t, "int") }

func oneOf[T any](t *rapid.T, values ...T) T { return values[between(t, 0, len(values)-1)] }

func drawOctets(t *rapid.T, most int) []byte {
	return rapid.SliceOfN(rapid.Byte(), 1, most).Draw(t, "octets")
}

func drawNumber(t *rapid.T) qsig.PartyNumber {
	n := qsig.PartyNumber{
		Plan:   oneOf(t, qsig.PlanUnknown, qsig.PlanPublic, qsig.PlanData, qsig.PlanTelex, qsig.PlanNational, qsig.PlanPrivate),
		Digits: rapid.StringOfN(rapid.RuneFrom([]rune("0123456789")), 1, 20, -1).Draw(t, "digits"),
	}
	if n.Plan == qsig.PlanPublic || n.Plan == qsig.PlanPrivate {
		n.Type = oneOf[uint8](t, 0, 1, 2, 3, 4, 6)
	}
	return n
}

func drawPresented(t *rapid.T, screened bool) qsig.PresentedNumber {
	if coin(t) {
		return qsig.PresentedNumber{Presentation: oneOf(t, qsig.PresentationRestricted, qsig.PresentationUnavailable)}
	}
	p := qsig.PresentedNumber{Number: drawNumber(t), Presentation: oneOf(t, qsig.PresentationAllowed, qsig.PresentationRestricted)}
	if screened {
		p.Screening = qsig.Screening(between(t, 0, 3))
	}
	return p
}

func drawName(t *rapid.T) qsig.Name {
	if coin(t) {
		return qsig.Name{Presentation: oneOf(t, qsig.PresentationRestricted, qsig.PresentationUnavailable)}
	}
	n := qsig.Name{Data: bytes.Repeat([]byte("n"), between(t, 1, 50)), Presentation: oneOf(t, qsig.PresentationAllowed, qsig.PresentationRestricted)}
	if coin(t) {
		n.Extended, n.CharacterSet = true, oneOf(t, nil, new(between(t, 0, 255)))
	}
	return n
}

func drawExtensions(t *rapid.T) qsig.Extensions {
	one := qsig.Extension{ID: "1.3.6.1.4.1.32473." + strconv.Itoa(between(t, 0, 1<<20)), Argument: unhex(oneOf(t, "0500", "02012a", "3003 0101ff"))}
	return oneOf(t, qsig.Extensions{Single: &one}, qsig.Extensions{Multiple: []qsig.Extension{one}}, qsig.Extensions{Multiple: []qsig.Extension{one, one}})
}

func drawMessage(t *rapid.T) qsig.Message {
	m := qsig.Message{Type: oneOf(t, qsig.MsgSetup, qsig.MsgFacility, qsig.MsgRelease, 0x33)}
	if size := between(t, 0, 2); size > 0 {
		m.CallRef = qsig.CallRef{Len: uint8(size), Value: uint16(between(t, 0, 1<<(8*size-1)-1)), ToOriginator: coin(t)}
	}
	for range between(t, 0, 7) {
		e := qsig.Element{Codeset: oneOf[uint8](t, 0, 0, 4, 7), ID: qsig.IESendingComplete}
		if between(t, 0, 5) > 0 {
			e.ID, e.Data = qsig.ElementID(between(t, 0, 0x7f)), bytes.Repeat(drawOctets(t, 1), between(t, 0, 255))
		}
		m.Elements = append(m.Elements, e)
	}
	return m
}
