package main

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/bufsmith/bufsmith/core"
)

const corePath = "github.com/bufsmith/bufsmith/core"

// geometryFile holds the constants and the size classes.
func geometryFile(o options) *jen.File {
	f := jen.NewFile(o.pkg)
	f.ImportName(corePath, "core")

	f.Comment("The geometry that this package was generated with.")
	f.Const().Defs(
		jen.Id("PageSize").Op("=").Lit(o.pageSize).Comment("the unit that a chunk is divided in"),
		jen.Id("MaxOrder").Op("=").Lit(o.maxOrder).Comment("a chunk has 1 << MaxOrder pages"),
		jen.Id("ChunkSize").Op("=").Id("PageSize").Op("<<").Id("MaxOrder").Comment("a larger buffer is huge, and gets a block of its own"),
		jen.Id("Layout").Op("=").Lit(o.layout).Comment("how a chunk places runs of pages"),
	)

	classes := o.geometry().Classes
	kinds := [...]string{core.Tiny: "Tiny", core.Small: "Small", core.Normal: "Normal"}
	f.Comment("sizeClasses lists the sizes that a request is rounded up to.")
	f.Var().Id("sizeClasses").Op("=").Index(jen.Op("...")).Qual(corePath, "SizeClass").ValuesFunc(func(g *jen.Group) {
		for _, c := range classes {
			g.Line().Values(
				jen.Id("Size").Op(":").Lit(c.Size),
				jen.Id("Pages").Op(":").Lit(c.Pages),
				jen.Id("Kind").Op(":").Qual(corePath, kinds[c.Kind]),
			)
		}
		g.Line()
	})
	classTables(f, classes)
	return f
}

// No class ends inside a step of the tables that classOf looks in.
const (
	fineBits   = 15 // up to 1 << fineBits, a step is fineStep bytes
	fineStep   = 16
	coarseBits = 6 // beyond that, each doubling has 1 << coarseBits steps
)

// classIndex returns the position of the first class that holds size bytes.
func classIndex(classes []core.SizeClass, size int) int {
	i, _ := slices.BinarySearchFunc(classes, size, func(c core.SizeClass, size int) int { return c.Size - size })
	return i
}

// classTables adds those tables. They are strings because only a string can be a constant.
func classTables(f *jen.File, classes []core.SizeClass) {
	classOf := func(size int) byte { return byte(classIndex(classes, size)) }
	var fine, coarse []byte
	chunkSize := classes[len(classes)-1].Size
	limit := min(1<<fineBits, chunkSize)
	for size := 0; size <= limit; size += fineStep {
		fine = append(fine, classOf(size))
	}
	for size := limit; size < chunkSize; {
		size += 1 << (bits.Len(uint(size)) - 1 - coarseBits)
		coarse = append(coarse, classOf(size))
	}
	f.Comment("The tables of classOf. Each byte is a position in sizeClasses.")
	f.Const().Defs(
		jen.Id("fineClassLimit").Op("=").Lit(limit).Comment("fineClasses goes this far, in steps of 16 bytes"),
		jen.Id("coarseClassBits").Op("=").Lit(coarseBits).Comment("coarseClasses has 1 << this many steps to each doubling"),
		jen.Id("coarseClassBase").Op("=").Lit((fineBits-coarseBits+1)<<coarseBits).Comment("the steps that come before its first"),
		jen.Line().Id("fineClasses").Op("=").Add(byteTable(fine)),
		jen.Line().Id("coarseClasses").Op("=").Add(byteTable(coarse)),
	)
}

func byteTable(table []byte) *jen.Statement {
	s := jen.Lit("")
	for row := range slices.Chunk(table, 32) {
		var text strings.Builder
		for _, b := range row {
			fmt.Fprintf(&text, `\x%02x`, b)
		}
		s.Op("+").Line().Id(`"` + text.String() + `"`)
	}
	return s
}
