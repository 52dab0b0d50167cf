package main

import "github.com/dave/jennifer/jen"

// streamNumbers is the part of the accessor matrix that streams have: Read on the reader, and Write on
// the writer.
func streamNumbers(pkg string) *jen.File {
	f := jen.NewFile(pkg)
	r, w, p := jen.Id("r"), jen.Id("w"), jen.Id("p")
	for _, n := range numbers() {
		results := []jen.Code{jen.Id(n.goType), jen.Error()}
		if n.name != "Byte" { // that one can be unread, so it is in a template
			f.Line().Commentf("Read%s waits for the next %s and consumes it. Its errors are those of Next.", n.name, n.describe())
			f.Func().Params(r.Clone().Op("*").Id("StreamReader")).Id("Read"+n.name).Params().Params(jen.Id(n.goType), jen.Error()).Block(inlined("inlineOuter2", results,
				jen.If(r.Clone().Dot("e").Dot("HasMoreThan").Call(jen.Lit(n.size))).Block(
					p.Clone().Op(":=").Add(r).Dot("e").Dot("Consume").Call(jen.Lit(n.size)),
					jen.Return(n.load(p), jen.Nil()),
				),
				jen.List(p, jen.Err()).Op(":=").Add(r).Dot("e").Dot("AwaitNumber").Call(jen.Lit(n.size)),
				jen.Return(n.load(array()), jen.Err()),
			)...)
		}
		f.Line().Commentf("Write%s writes the %s v.", n.name, n.describe())
		f.Func().Params(w.Clone().Op("*").Id("StreamWriter")).Id("Write" + n.name).Params(jen.Id("v").Id(n.goType)).Error().Block(inlined("inline", []jen.Code{jen.Error()},
			jen.If(p.Clone().Op(":=").Add(w).Dot("e").Dot("Spare").Call(), jen.Len(p).Op(">=").Lit(n.size)).Block(
				w.Clone().Dot("e").Dot("Extend").Call(jen.Lit(n.size)),
				n.store(p),
				jen.Return(jen.Nil()),
			),
			jen.Var().Id("number").Index(jen.Lit(n.size)).Byte(),
			n.store(jen.Id("number").Index(jen.Op(":"))),
			jen.List(jen.Id("_"), jen.Err()).Op(":=").Add(w).Dot("e").Dot("WriteNumber").Call(jen.Id("number").Index(jen.Op(":"))),
			jen.Return(jen.Err()),
		)...)
	}
	return f
}
