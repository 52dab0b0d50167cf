package main

import (
	"fmt"
	"html"
	"slices"
)

// chart draws the main rows, which are those that have a target, as bars with the peer at 1.
func chart(results []result) []byte {
	const (
		left, top   = 370, 46
		unit, pitch = 220, 24 // pixels for a ratio of 1, and for a row
		longest     = 2.0
	)
	results = slices.DeleteFunc(slices.Clone(results), func(r result) bool { return r.atMost == 0 || r.ratio() == 0 })
	x := func(ratio float64) float64 { return left + unit*min(ratio, longest) }
	width, bottom := x(longest)+50, top+pitch*len(results)
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %d" font-family="sans-serif" font-size="13" fill="#1c2430">`+"\n", width, bottom+26)
	add := func(format string, args ...any) { svg = fmt.Appendf(svg, format+"\n", args...) }
	add(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	add(`<text x="10" y="22" font-size="15">Our time over the peer's; shorter is better. Orange marks a row where we are slower.</text>`)
	add(`<path d="M%.0f %dV%d" stroke="#8893a2" stroke-dasharray="3"/>`, x(1), top-8, bottom)
	add(`<text x="%.0f" y="%d" text-anchor="middle" fill="#566170">peer</text>`, x(1), bottom+16)
	for i, r := range results {
		y, colour := top+pitch*i, "#2a6fb0"
		if r.ratio() > 1 {
			colour = "#e08a1e"
		}
		add(`<text x="%d" y="%d" text-anchor="end">%s <tspan fill="#566170">/ %s</tspan></text>`, left-8, y+13, html.EscapeString(r.name), html.EscapeString(r.peer))
		add(`<rect x="%d" y="%d" width="%.0f" height="16" fill="%s"/>`, left, y, x(r.ratio())-left, colour)
		add(`<text x="%.0f" y="%d" text-anchor="end">%s</text>`, width-10, y+13, html.EscapeString(figure(r.ratio())))
	}
	return append(svg, "</svg>\n"...)
}
