/* Reading video: containers, codecs, times, damage and keyframes. */
#include "base/files.h"
#include "base/numbers.h"
#include "dive/image.h"
#include "unit/support/footage.h"

static void test_containers_and_codecs(void **state) {
    static const struct {
        const char *name, *options, *format;
    } CASES[] = {
        {"a.mp4", "-c:v libx264 -crf 12 -pix_fmt yuv420p", "mp4"},
        {"a.mkv", "-c:v libx265 -preset ultrafast -x265-params crf=12:log-level=none -pix_fmt yuv420p10le", "matroska"},
        {"a.mov", "-c:v prores_ks -pix_fmt yuv422p10le", "mov"},
        {"a.ts", "-c:v mpeg2video -q:v 2 -vf scale=192:192,setsar=4/3 -pix_fmt yuv420p", "mpegts"},
        {"a.avi", "-c:v mjpeg -q:v 2", "avi"},
    };
    MadeDive *made = *state;
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        made_dive_free(made);
        footage_add(made, CASES[i].name, 0,
                    arena_printf(&made->arena, "-frames:v %d %s", CLIP_FRAMES, CASES[i].options), CASES[i].format);
        const Dive *dive = read_for_job(made, true);
        assert_true(dive->frame_count == CLIP_FRAMES && dive->cameras[0].lens.width == WIDTH &&
                    isnan(dive->cameras[0].readout));
        assert_string_equal(dive->frames[7].images[0].name, arena_printf(&made->arena, "%s/000007.jpg", CASES[i].name));
        assert_near(dive->frames[7].time - dive->frames[0].time, 7.0 / RATE, 1e-3);
        assert_near(footage_difference(dive, 7, 7), 0, 0.3 * footage_difference(dive, 7, 8));
        assert_int_equal(made_problem_count(made), 0);
    }
}

/* Frame k weaves photographs 2k and 2k + 1. */
static void test_an_interlaced_frame_is_its_first_field(void **state) {
    footage_add(*state, "a.mkv", 0,
                "-frames:v 3 -vf interlace=scan=bff:lowpass=0 -flags +ildct+ilme -c:v libx264 -crf 12 -pix_fmt yuv420p",
                "matroska");
    const Dive *dive = read_for_job(*state, true);
    assert_near(footage_difference(dive, 1, 2), 0, 0.4 * footage_difference(dive, 1, 3));
    assert_says(*state, "interlaced");
}

static void test_times_are_each_frames_own(void **state) {
    footage_add(*state, "a.mkv", 0,
                "-frames:v 6 -vf 'settb=1/1000,setpts=N*N*30' -fps_mode passthrough -enc_time_base 1/1000 -c:v ffv1 "
                "-metadata creation_time=2024-06-10T06:13:20Z",
                "matroska");
    const Dive *dive = read_for_job(*state, true);
    for (size_t i = 0; i < 6; i++)
        assert_near(dive->frames[i].time, 1718000000 + 0.03 * square((double)i), 1e-6);
}

static void test_chapters_follow_on(void **state) {
    static const char OPTIONS[] = "-frames:v 10 -c:v mjpeg -metadata creation_time=2024-06-10T06:13:20Z";
    footage_add(*state, "100GOPRO/GX020042.MP4", 10, OPTIONS, "mp4");
    footage_add(*state, "100GOPRO/GX010042.MP4", 0, OPTIONS, "mp4");
    footage_add(*state, "100GOPRO/GL010042.LRV", 0, "-frames:v 10 -c:v mjpeg -s 64x48", "mp4");
    const Dive *dive = read_for_job(*state, true);
    assert_true(dive->camera_count == 1 && dive->frame_count == 20);
    assert_string_equal(dive->frames[10].images[0].name, "100GOPRO/GX020042.MP4/000000.jpg");
    assert_near(dive->frames[10].time, 1718000002, 1e-6);
}

static void test_damage_costs_only_what_is_damaged(void **state) {
    MadeDive *made = *state;
    Text video = {0};
    footage_encode(0, "-frames:v 40 -c:v mjpeg -q:v 4 -cluster_size_limit 20000", "matroska", &video);
    video.characters.count /= 2;
    made_add_text(made, "a.mkv", &video);
    assert_in_range(read_for_job(made, true)->frame_count, 15, 21);
    assert_says(made, "a.mkv is cut short");

    footage_encode(0, "-frames:v 40 -c:v mjpeg -live 1", "matroska", &video);
    made_add_text(made, "a.mkv", &video);
    footage_encode(0, "-frames:v 5 -c:v mjpeg", "mp4", &video);
    video.characters.count /= 2;
    made_add_text(made, "b.mp4", &video);
    assert_int_equal(read_for_job(made, true)->frame_count, 40);
    assert_says(made, "b.mp4 has no sound index");
    assert_near(read_usable(made)->frames[1].time, 1, 0.2);
}

/* Cuts off the index, and the end of the last picture. */
static void add_unclosed(MadeDive *made, const char *path, int first, const char *options, const char *format) {
    Text video = {0};
    footage_encode(first, options, format, &video);
    const char *index = memmem(video.characters.items, video.characters.count, "moov", 4);
    assert_non_null(index);
    video.characters.count = (size_t)(index - video.characters.items) - 4 - 20;
    made_add_text(made, path, &video);
}

static void test_an_unclosed_movie_is_recovered(void **state) {
    static const char NOISE[] = "-f lavfi -i anoisesrc=seed=1:sample_rate=8000:amplitude=0.01 -t 2.4 -c:a pcm_s16be";
    static const struct {
        const char *codec, *repeating;
    } CASES[] = {
        {"-c:v libx264 -crf 12 -pix_fmt yuv420p -x264-params slices=2", ":repeat-headers=1"},
        {"-c:v libx265 -preset ultrafast -pix_fmt yuv420p -x265-params crf=12:log-level=none:aud=1",
         ":repeat-headers=1"},
    };
    MadeDive *made = *state;
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        made_dive_free(made);
        const char *options = arena_printf(&made->arena, "%s %s", NOISE, CASES[i].codec);
        add_unclosed(made, "GX020042.MP4", CLIP_FRAMES, options, "mov");
        assert_refused(made, "put a whole video from the same camera");
        footage_add(made, "GX010042.MP4", 0, options, "mov");
        const Dive *dive = read_for_job(made, true);
        assert_in_range(dive->frame_count, 2 * CLIP_FRAMES - 1, 2 * CLIP_FRAMES);
        assert_near(dive->frames[17].time - dive->frames[0].time, 17.0 / RATE, 1e-3);
        assert_near(footage_difference(dive, 17, 17), 0, 0.3 * footage_difference(dive, 17, 18));
        assert_says(made, "with the settings of GX010042.MP4");

        made_dive_free(made);
        add_unclosed(made, "a.mov", 0, arena_printf(&made->arena, "%s %s%s", NOISE, CASES[i].codec, CASES[i].repeating),
                     "mov");
        dive = read_for_job(made, true);
        assert_in_range(dive->frame_count, CLIP_FRAMES - 1, CLIP_FRAMES);
        assert_near(dive->frames[7].time - dive->frames[0].time, 7.0 / RATE, 1e-3);
    }
}

static void test_a_playlist_is_not_followed(void **state) {
    MadeDive *made = *state;
    Text video = {0};
    footage_encode(0, "-frames:v 5 -c:v mpeg2video", "mpegts", &video);
    text_free(&video);
    made_add(made, "a.mp4",
             arena_printf(&made->arena, "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n%s/video\n#EXT-X-ENDLIST\n",
                          footage_folder));
    made_add(made, "dive.json",
             "{\"cameras\": [{\"images\": \"a.mp4\"}], \"sensors\": [{\"type\": \"gyro\", \"file\": \"a.mp4\", "
             "\"format\": \"video\"}]}");
    assert_refused(made, "a.mp4 is not an MP4, MOV, MKV, AVI or MPEG video");
    assert_int_equal(made->inspection.dive.frame_count, 0);
}

/* A window of 160 x 120 pans by 2 pixels a frame, waits from frame 20 to 220, and pans on. Two frames in three are
 * blurred. */
static void test_keyframes_follow_motion_and_sharpness(void **state) {
    MadeDive *made = *state;
    footage_add(made, "a.mkv", 0,
                "-frames:v 245 -vf "
                "\"fps=10,trim=end_frame=1,loop=-1:1,setpts=N,format=gray,crop=160:120:'2*(min(n,20)+max(n-220,0))':30,"
                "boxblur=1:1:enable='mod(n,3)',noise=alls=4:allf=t,drawbox=0:0:60:12:white:fill\" -r 10 -c:v ffv1",
                "matroska");
    const Dive *dive = read_for_job(made, false);
    assert_in_range(dive->frame_count, 7, 10);
    for (size_t i = 1; i + 1 < dive->frame_count; i++) {
        assert_int_equal(footage_frame_number(dive, i) % 3, 0);
        assert_false(footage_frame_number(dive, i - 1) > 20 && footage_frame_number(dive, i) < 220);
    }
    made_add(made, "dive.json",
             "{\"marks\": [{\"target\": \"a\", \"image\": \"a.mkv/000100.jpg\", \"x\": 1, \"y\": 2}], \"exclude\": "
             "[\"a.mkv/00000?.jpg\"]}");
    dive = read_for_job(made, false);
    assert_true(dive->mark_count == 1 && footage_frame_number(dive, dive->marks[0].frame) == 100 &&
                dive->frames[0].excluded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        dive_test(test_containers_and_codecs),
        dive_test(test_an_interlaced_frame_is_its_first_field),
        dive_test(test_times_are_each_frames_own),
        dive_test(test_chapters_follow_on),
        dive_test(test_damage_costs_only_what_is_damaged),
        dive_test(test_an_unclosed_movie_is_recovered),
        dive_test(test_a_playlist_is_not_followed),
        dive_test(test_keyframes_follow_motion_and_sharpness),
    };
    return cmocka_run_group_tests(tests, footage_render, footage_remove);
}
