package main

import (
	"fmt"

	"github.com/dave/jennifer/jen"
)

// An accessor is one column of the accessor matrix.
type accessor struct {
	verb      string
	half      string // the interface that has it
	doc       func(number) string
	signature func(*jen.Statement, number) *jen.Statement
	body      func(storage, number) []jen.Code
}

var accessors = []accessor{
	{
		verb: "Get", half: "NumberReader", body: storage.get,
		doc: func(n number) string {
			return fmt.Sprintf("returns the %s at index i. It panics if that is out of range.", n.describe())
		},
		signature: func(s *jen.Statement, n number) *jen.Statement { return s.Params(jen.Id("i").Int()).Id(n.goType) },
	},
	{
		verb: "Set", half: "NumberWriter", body: storage.set,
		doc: func(n number) string {
			return fmt.Sprintf("stores the %s v at index i. It panics if that is out of range.", n.describe())
		},
		signature: func(s *jen.Statement, n number) *jen.Statement {
			return s.Params(jen.Id("i").Int(), jen.Id("v").Id(n.goType))
		},
	},
	{
		verb: "Read", half: "NumberReader", body: storage.read,
		doc: func(n number) string {
			return fmt.Sprintf("consumes the next %s. It returns [io.%s] if that is not there.", n.describe(), n.short())
		},
		signature: func(s *jen.Statement, n number) *jen.Statement {
			return s.Params().Params(jen.Id(n.goType), jen.Error())
		},
	},
	{
		verb: "Write", half: "NumberWriter", body: storage.write,
		doc: func(n number) string {
			return fmt.Sprintf("appends the %s v, and grows the buffer if it must.", n.describe())
		},
		signature: func(s *jen.Statement, n number) *jen.Statement { return s.Params(jen.Id("v").Id(n.goType)).Error() },
	},
}

// A storage gives the accessors' bodies for one way of keeping bytes. They only connect a
// codec to a template's methods, which is where the behaviour is.
type storage interface {
	typ() *jen.Statement
	get(number) []jen.Code
	set(number) []jen.Code
	read(number) []jen.Code
	write(number) []jen.Code
}

func accessorFile(pkg string, s storage) *jen.File {
	f := jen.NewFile(pkg)
	f.Var().Id("_").Id("ByteBuf").Op("=").Op("*").New(s.typ())
	for _, n := range numbers() {
		for _, a := range accessors {
			f.Line().Comment(a.verb + n.name + " " + a.doc(n))
			a.signature(f.Func().Params(jen.Id("b").Add(s.typ())).Id(a.verb+n.name), n).Block(a.body(s, n)...)
		}
	}
	return f
}

func numberInterfaces(pkg string) *jen.File {
	f := jen.NewFile(pkg)
	for _, half := range []string{"Reader", "Writer"} {
		name := "Number" + half
		f.Line().Commentf("%s is the part of [%s] for numbers of fixed width. They are big-endian,", name, half)
		f.Comment("unless the name ends in LE. Any byte but 0 is a true bool, and a 24-bit number is")
		f.Comment("the low three bytes of its Go type.")
		f.Type().Id(name).InterfaceFunc(func(g *jen.Group) {
			for _, n := range numbers() {
				for _, a := range accessors {
					if a.half == name {
						a.signature(g.Id(a.verb+n.name), n)
					}
				}
			}
		})
	}
	return f
}

func method(name string, args ...jen.Code) *jen.Statement { return jen.Id("b").Dot(name).Call(args...) }

// flat is one of the eight types, by name. Its bytes are in one piece.
type flat string

func (t flat) typ() *jen.Statement { return jen.Id(string(t)) }

func byteAt() *jen.Statement { return jen.Op("*").Add(method("byteAt", jen.Id("i"))) }

func (flat) get(n number) []jen.Code {
	if n.size == 1 {
		return []jen.Code{jen.Return(n.fromBits(byteAt()))}
	}
	return []jen.Code{jen.Return(n.load(method("at", jen.Id("i"), jen.Lit(n.size))))}
}

func (flat) set(n number) []jen.Code {
	if n.size == 1 {
		return []jen.Code{byteAt().Op("=").Byte().Call(n.toBits())}
	}
	return []jen.Code{n.store(method("at", jen.Id("i"), jen.Lit(n.size)))}
}

func (t flat) read(n number) []jen.Code {
	return []jen.Code{
		jen.List(jen.Id("v"), jen.Err()).Op(":=").Add(
			method("read", jen.Lit(n.size), n.codec("load"), jen.Op("&").Qual("io", n.short()), t.typ().Dot("tryRead"))),
		jen.Return(n.fromBits(jen.Id("v")), jen.Err()),
	}
}

func (t flat) write(n number) []jen.Code {
	return []jen.Code{jen.Return(
		method("write", jen.Lit(n.size), n.toBits(), n.codec("store"), t.typ().Dot("tryWrite"), t.typ().Dot("growAndWrite")))}
}

// composite passes a number through an array if it is not in the likely part, as it may straddle two.
type composite struct{}

func (composite) typ() *jen.Statement { return jen.Op("*").Id(compositeType) }

func declareArray(n number) jen.Code { return jen.Var().Id("p").Index(jen.Lit(n.size)).Byte() }
func array() *jen.Statement          { return jen.Id("p").Index(jen.Op(":")) }

// try runs some code on the bytes p of a number, if a method finds them.
func try(call *jen.Statement, then ...jen.Code) jen.Code {
	return jen.If(jen.Id("p").Op(":=").Add(call), jen.Id("p").Op("!=").Nil()).Block(then...)
}

func (composite) get(n number) []jen.Code {
	return []jen.Code{
		try(method("tryAt", jen.Id("i"), jen.Lit(n.size)), jen.Return(n.load(jen.Id("p")))),
		declareArray(n), method("GetBytes", jen.Id("i"), array()), jen.Return(n.load(array())),
	}
}

func (composite) set(n number) []jen.Code {
	return []jen.Code{
		try(method("tryAt", jen.Id("i"), jen.Lit(n.size)), n.store(jen.Id("p")), jen.Return()),
		declareArray(n), n.store(array()), method("SetBytes", jen.Id("i"), array()),
	}
}

// inlined is a body that inlines, by way of a function in templates/inline.go.
func inlined(by string, results []jen.Code, body ...jen.Code) []jen.Code {
	return []jen.Code{jen.Return(jen.Id(by).Call(jen.Func().Params().Params(results...).Block(body...)))}
}

func (composite) read(n number) []jen.Code {
	return inlined("inline2", []jen.Code{jen.Id(n.goType), jen.Error()},
		try(method("tryRead", jen.Lit(n.size)), jen.Return(n.load(jen.Id("p")), jen.Nil())),
		jen.List(jen.Id("p"), jen.Err()).Op(":=").Add(method("readNumber", jen.Lit(n.size), jen.Qual("io", n.short()))),
		jen.Return(n.load(array()), jen.Err()),
	)
}

func (composite) write(n number) []jen.Code {
	return inlined("inlineOuter", []jen.Code{jen.Error()},
		try(method("tryWrite", jen.Lit(n.size)), n.store(jen.Id("p")), jen.Return(jen.Nil())),
		declareArray(n), n.store(array()), jen.Return(method("growAndAppend", array())),
	)
}
