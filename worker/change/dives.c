#include "change/dives.h"

#include "base/numbers.h"
#include "report/files/files.h"
#include "report/output.h"
#include "report/words.h"

enum { OFFSET_DECIMALS = 4 };

json_t *offset_json(VisitOffset offset) {
    return json_pack("{so so so so so}", "north", json_fixed(offset.translation.x, OFFSET_DECIMALS), "east",
                     json_fixed(offset.translation.y, OFFSET_DECIMALS), "depth",
                     json_fixed(offset.translation.z, OFFSET_DECIMALS), "heading",
                     json_fixed(offset.heading / DEGREE, OFFSET_DECIMALS), "scale",
                     json_fixed(offset.scale, OFFSET_DECIMALS + 1));
}

void text_add_offset(Text *text, VisitOffset offset) {
    /* Anything less is the adjustment's own small change. */
    const double least_shift = 0.02, least_turn = 0.2 * DEGREE, least_stretch = 0.002;
    double plan = hypot(offset.translation.x, offset.translation.y);
    if (plan > least_shift)
        text_printf(text, " Its own position was moved by %s.", length_text(plan).text);
    if (fabs(offset.translation.z) > least_shift)
        text_printf(text, " Its own depths were made %s %s.", length_text(fabs(offset.translation.z)).text,
                    offset.translation.z > 0 ? "deeper" : "shallower");
    if (fabs(offset.heading) > least_turn)
        text_printf(text, " Its own heading was turned by %s.", quantity_text(offset.heading / DEGREE, "degrees").text);
    if (fabs(offset.scale - 1) > least_stretch)
        text_printf(text, " Its own lengths were changed by %+.1f%%.", 100 * (offset.scale - 1));
}

static void note_join(const DiveVisit *visit, double error, Findings *findings) {
    Text text = {0};
    text_printf(&text, "\"%s\" is tied to the rest at %s of the floor", visit->dive->name,
                count_text(visit->ties, "spot").text);
    if (isfinite(error) && !visit->solution.gauge.scale.assumed)
        text_printf(&text, ", which the dives place %s apart", length_text(error).text);
    text_add_char(&text, '.');
    text_add_offset(&text, visit->offset);
    findings_add(findings, "dive_joined", SEVERITY_NOTE, "%s", text_string(&text));
    findings->failed |= text.failed;
    text_free(&text);
}

json_t *dives_json(const DiveVisit *visits, int count, const SharedGround *shared, MergedVisits *merged) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++) {
        const DiveVisit *visit = &visits[i];
        const JoinedPart *part = merged->parts[i] < 0 ? NULL : &merged->joined.parts[merged->parts[i]];
        TieScatter scatter = {NAN, NAN};
        json_t *cameras = shared_ground_scatter(shared, i, &scatter) ? json_array() : NULL;
        for (int c = 0; part && c < visit->dive->camera_count; c++)
            json_push(&cameras, json_text(merged->joined.dive.cameras[part->first_camera + c].name));
        double error = hypot(M_SQRT2 * scatter.horizontal, scatter.vertical);
        if (visit->cluster == 0 && i > 0)
            note_join(visit, error, &merged->solution.findings);
        VisitOffset none = {{NAN, NAN, NAN}, NAN, NAN};
        json_push(&list, json_pack("{so so so so sb sb so so so so}", "name", json_text(visit->dive->name), "prefix",
                                   json_text(part ? part->prefix : ""), "frames", json_count(visit->dive->frame_count),
                                   "cameras", cameras, "joined", visit->cluster == 0, "included", part != NULL, "ties",
                                   json_count(visit->ties), "tie_error", json_figure(error), "offset",
                                   offset_json(visit->cluster == 0 ? visit->offset : none), "estimates",
                                   estimates_json(&visit->solution)));
    }
    return list;
}
