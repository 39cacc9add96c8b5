/* Each camera's lens and mount, from dive.json, a calibration file, and the images themselves. */
#include <stdio.h>
#include <string.h>

#include "base/numbers.h"
#include "dive/load/loader.h"
#include "formats/calibration/calibration.h"

enum { SAMPLED_IMAGES = 12, DECODED_IMAGES = 8 };

/* Baselines in metres, and in the millimetres that a chessboard's squares are often given in. */
static const double SHORTEST_BASELINE = 1e-4, LONGEST_BASELINE = 3, SHORTEST_IN_MILLIMETRES = 30;

/* As a share of the image's side, from its centre. */
static const double FURTHEST_PRINCIPAL_POINT = 0.2;

typedef struct {
    ManifestEntry entry;
    const SourceFile *calibration_file;
    CalibratedCamera calibrated;
    bool placed;              /* its calibration may say where it is on the rig */
    const PhotoHeader *usual; /* an image of the size that most have, or NULL */
    const SourceFile *example;
    FrameMount logged;
} Draft;

/* Spread evenly over the frames that have an image of the camera. */
static size_t sampled_frame(const Dive *dive, int camera, size_t sample, size_t samples) {
    size_t own = 0, frame = 0;
    for (size_t i = 0; i < dive->frame_count; i++)
        own += dive->frames[i].images[camera].name != NULL;
    for (size_t wanted = (2 * sample + 1) * own / (2 * samples); frame + 1 < dive->frame_count; frame++)
        if (dive->frames[frame].images[camera].name && wanted-- == 0)
            break;
    return frame;
}

/* A bag may hold its camera's calibration. Whether a video's shutter rolls is for the method to find. */
static void take_movie(Camera *camera, const CameraMovies *movies, Draft *draft) {
    const Clip *clip = movies->clips.items;
    draft->usual = &movies->header;
    draft->example = clip->log->file;
    camera->readout = clip->movie->topic ? 0 : NAN;
    for (const Clip *any = clip; any < clip + movies->clips.count && draft->logged.kind < MOUNT_GUESSED; any++)
        draft->logged = any->movie->mount;
    if (!clip->movie->calibrated)
        return;
    draft->calibration_file = clip->log->file;
    draft->calibrated = clip->movie->calibration;
    draft->placed = true;
}

static void find_usual_photo(Loader *loader, int camera, Draft *draft) {
    const Dive *dive = loader->dive;
    const SourceFile *files[SAMPLED_IMAGES];
    size_t count = 0, most = 0;
    for (size_t sample = 0, frame = 0; sample < SAMPLED_IMAGES; sample++) {
        size_t wanted = sample ? sampled_frame(dive, camera, sample, SAMPLED_IMAGES) : 0;
        for (frame = frame > wanted ? frame : wanted; frame < dive->frame_count && count <= sample; frame++) {
            files[count] = frame_file(dive, frame, camera);
            inspect_photos(loader, &files[count], 1);
            count += files[count] && photo_of(loader, files[count])->readable;
        }
    }
    for (size_t i = 0; i < count; i++) {
        const PhotoHeader *photo = photo_of(loader, files[i]);
        size_t alike = 0;
        for (size_t j = 0; j < count; j++)
            alike += photo_of(loader, files[j])->shape.width == photo->shape.width &&
                     photo_of(loader, files[j])->shape.height == photo->shape.height;
        if (alike > most) {
            most = alike;
            draft->usual = photo;
            draft->example = files[i];
        }
    }
}

static void refuse_imageless(Loader *loader, int camera) {
    const Dive *dive = loader->dive;
    Bitmap image = {0};
    Error error;
    image_load(dive, 0, camera, IMAGE_GREY, 1, &image, &error);
    bitmap_free(&image);
    refuse(&loader->problems, "camera_empty", "no image of camera \"%s\" can be read: %s", dive->cameras[camera].name,
           error.message);
}

/* Cameras that name one file take its lenses in order. Of a mere list of lenses, only those of the right size count. */
static int choose_lens(Loader *loader, int camera, const Draft *draft, const Calibration *calibration) {
    int before = 0, sharers = 0;
    for (int c = 0; c < loader->dive->camera_count; c++) {
        const char *path = text_at(camera_entry(loader, c).json, "calibration");
        bool shares = path && view_find(loader->view, path) == draft->calibration_file;
        sharers += shares;
        before += shares && loader->camera_entries[c] < loader->camera_entries[camera];
    }
    int chosen = min_int(sharers > 1 ? before : loader->camera_entries[camera], calibration->count - 1);
    if (!calibration->unrelated || calibration->count == 1 || !draft->usual)
        return chosen;
    for (int i = 0, first = chosen; i < calibration->count; i++) {
        const Lens *lens = &calibration->cameras[chosen = (first + i) % calibration->count].lens;
        if (lens->width == draft->usual->shape.width && lens->height == draft->usual->shape.height)
            break;
    }
    assume(&loader->problems, "calibration", "Camera \"%s\" is sensor %d of the %d in %s, by its order and its size.",
           loader->dive->cameras[camera].name, chosen + 1, calibration->count, draft->calibration_file->path);
    return chosen;
}

static bool read_calibration(Loader *loader, int camera, Draft *draft) {
    const char *path = text_at(draft->entry.json, "calibration");
    if (!(draft->calibration_file = view_find(loader->view, path)))
        return refuse(&loader->problems, "file_missing", "%s: the dive has no %s%s",
                      entry_place(&loader->manifest, &draft->entry, "calibration").text, excerpt(path).text,
                      view_suggest(loader->view, path).text);
    Calibration calibration;
    Error error;
    if (!calibration_read(loader->dive->source, draft->calibration_file, &calibration, &error))
        return refuse_for(&loader->problems, "calibration_unreadable", &error);
    photo_of(loader, draft->calibration_file)->used = true;
    draft->calibrated = calibration.cameras[choose_lens(loader, camera, draft, &calibration)];
    draft->placed = !calibration.unrelated;
    return true;
}

static void state_port(Port *port, int parameter, double value) {
    if (isnan(value))
        return;
    port->parameters[parameter] = value;
    port->stated |= 1U << parameter;
}

static Port stated_port(const json_t *json, Port calibrated) {
    PortType type = strcmp(text_at(json, "type"), "flat") == 0 ? PORT_FLAT : PORT_DOME;
    Port port = calibrated.type == type ? calibrated : port_usual(type);
    const json_t *axis = json_object_get(json, type == PORT_FLAT ? "normal" : "centre");
    double scale = type == PORT_FLAT ? json_number_value(json_array_get(axis, 2)) : 1;
    for (size_t i = 0; i < json_array_size(axis) && i < (type == PORT_FLAT ? 2 : 3); i++)
        state_port(&port, PORT_X + (int)i, json_number_value(json_array_get(axis, i)) / scale);
    state_port(&port, PORT_Z, number_at(json, "distance", NAN));
    state_port(&port, PORT_RADIUS, number_at(json, "radius", NAN));
    state_port(&port, PORT_THICKNESS, number_at(json, "thickness", NAN));
    return port;
}

/* Numbers in dive.json overrule those of a calibration file. What neither gives is NAN. */
static Lens stated_lens(const Draft *draft) {
    const json_t *json = draft->entry.json, *distortion = json_object_get(json, "distortion");
    const char *model = text_at(json, "model");
    Lens lens = draft->calibration_file ? draft->calibrated.lens : (Lens){.parameters = {NAN, NAN, NAN, NAN}};
    lens.width = (int)number_at(json, "width", lens.width);
    lens.height = (int)number_at(json, "height", lens.height);
    lens.fx = number_at(json, "fx", lens.fx);
    lens.fy = number_at(json, "fy", isnan(lens.fy) ? lens.fx : lens.fy);
    lens.cx = number_at(json, "cx", lens.cx);
    lens.cy = number_at(json, "cy", lens.cy);
    lens.shear = json_object_get(json, "skew") && lens.fx > 0 ? number_at(json, "skew", 0) / lens.fx : lens.shear;
    lens.model = lens_model_named(model, lens.model);
    for (size_t i = 0; distortion && i < COUNT_OF(lens.distortion); i++)
        lens.distortion[i] = json_number_value(json_array_get(distortion, i));
    if (json_object_get(json, "port"))
        lens.port = stated_port(json_object_get(json, "port"), lens.port);
    return lens;
}

/* OpenCV writes a fisheye's four coefficients just as it does k1, k2, p1 and p2. No lens is decentred by as much as
 * the last two then say. */
static void settle_model(Loader *loader, Camera *camera, const Draft *draft) {
    static const double LARGEST_TANGENTIAL = 0.02;
    if (!draft->calibrated.model_unstated || text_at(draft->entry.json, "model") ||
        json_object_get(draft->entry.json, "distortion"))
        return;
    const char *path = draft->calibration_file->path;
    bool fisheye = strcasestr(path, "fisheye") ||
                   fmax(fabs(camera->lens.distortion[2]), fabs(camera->lens.distortion[3])) > LARGEST_TANGENTIAL;
    camera->lens.model = fisheye ? LENS_EQUIDISTANT : LENS_RADIAL;
    assume(&loader->problems, "calibration",
           "The four distortion coefficients in %s are taken as %s. If they are %s, give the camera \"model\": \"%s\".",
           path, fisheye ? "those of OpenCV's fisheye" : "k1, k2, p1 and p2",
           fisheye ? "k1, k2, p1 and p2" : "those of OpenCV's fisheye",
           LENS_MODELS[fisheye ? LENS_RADIAL : LENS_EQUIDISTANT]->name);
}

static void refuse_size(Loader *loader, const Camera *camera, const Draft *draft) {
    const Lens *lens = &camera->lens;
    ImageShape shape = draft->usual->shape;
    double scale = (double)shape.width / lens->width;
    char cure[sizeof(Error) / 2] = "use the calibration for this size, or leave it out to have it estimated";
    if (!camera->calibrated)
        (void)snprintf(cure, sizeof cure, "leave its width and height out");
    else if (shape.width == lens->height && shape.height == lens->width)
        (void)snprintf(cure, sizeof cure, "the images have been turned, so use them as the camera wrote them");
    else if (fabs(lens->height * scale - shape.height) < 1)
        (void)snprintf(
            cure, sizeof cure,
            "if they were only scaled, give the camera \"width\": %d, \"height\": %d, \"fx\": %.3f, \"fy\": %.3f, "
            "\"cx\": %.3f, \"cy\": %.3f",
            shape.width, shape.height, lens->fx * scale, lens->fy * scale, (lens->cx + 0.5) * scale - 0.5,
            (lens->cy + 0.5) * scale - 0.5);
    refuse(&loader->problems, "calibration_size",
           "%s is %dx%d like most of its images, but camera \"%s\" is %s %dx%d in %s; %s", draft->example->path,
           shape.width, shape.height, camera->name, camera->calibrated ? "calibrated for" : "given as", lens->width,
           lens->height,
           draft->calibration_file ? draft->calibration_file->path
                                   : entry_place(&loader->manifest, &draft->entry, "width").text,
           cure);
}

/* A calibration that states no size can only be held to its principal point. */
static void fit_to_images(Loader *loader, Camera *camera, const Draft *draft) {
    Lens *lens = &camera->lens;
    ImageShape shape = draft->usual->shape;
    bool sized = lens->width > 0;
    lens->width = sized ? lens->width : shape.width;
    lens->height = lens->height ? lens->height : shape.height;
    lens->cx = isnan(lens->cx) ? (lens->width - 1) / 2.0 : lens->cx;
    lens->cy = isnan(lens->cy) ? (lens->height - 1) / 2.0 : lens->cy;
    if (lens->width != shape.width || lens->height != shape.height)
        refuse_size(loader, camera, draft);
    else if (!sized && camera->calibrated &&
             fmax(fabs(lens->cx / lens->width - 0.5), fabs(lens->cy / lens->height - 0.5)) > FURTHEST_PRINCIPAL_POINT)
        refuse(
            &loader->problems, "calibration_size",
            "the principal point of camera \"%s\" is at %.0f, %.0f, as for images of about %.0fx%.0f, but %s is %dx%d; "
            "use the calibration for this size, or if it is right, state \"width\" and \"height\"",
            camera->name, lens->cx, lens->cy, 2 * lens->cx, 2 * lens->cy, draft->example->path, shape.width,
            shape.height);
}

static void guess_focal_length(Loader *loader, Camera *camera, const Draft *draft) {
    Lens *lens = &camera->lens;
    bool turned = lens->height > lens->width && draft->usual->exif.width > lens->width;
    double from_exif = exif_focal_length(&draft->usual->exif, turned ? lens->height : lens->width,
                                         turned ? lens->width : lens->height);
    lens->fx = lens->fy = isnan(from_exif) ? max_int(lens->width, lens->height) : from_exif;
    assume(
        &loader->problems, "lens",
        "Camera \"%s\" has no calibration, so its lens is estimated from the images, starting from a focal length of "
        "%.0f pixels (%s).",
        camera->name, lens->fx, isnan(from_exif) ? "the images' longer side" : "from EXIF");
}

static bool load_lens(Loader *loader, int index, Draft *draft) {
    Camera *camera = &loader->dive->cameras[index];
    const CameraMovies *movies = &loader->movies[loader->camera_entries[index]];
    if (movies->clips.count > 0)
        take_movie(camera, movies, draft);
    else
        find_usual_photo(loader, index, draft);
    bool ok = !text_at(draft->entry.json, "calibration") || read_calibration(loader, index, draft);
    if (!ok || draft->entry.faulty)
        return false;
    camera->lens = stated_lens(draft);
    camera->calibrated = !isnan(camera->lens.fx);
    settle_model(loader, camera, draft);
    const DistortionModel *model = LENS_MODELS[camera->lens.model];
    for (int i = model->coefficient_count; i < DISTORTION_COEFFICIENTS; i++)
        if (camera->lens.distortion[i] != 0)
            return refuse(&loader->problems, "manifest", "%s: the %s lens model has %d distortion coefficients",
                          entry_place(&loader->manifest, &draft->entry, "distortion").text, model->name,
                          model->coefficient_count);
    if (!draft->usual) {
        if (loader->dive->frame_count > 0 && loader->problems.refusals == 0 && index == 0)
            refuse_imageless(loader, index);
        return false;
    }
    fit_to_images(loader, camera, draft);
    loader->lens_fits[index] =
        camera->lens.width == draft->usual->shape.width && camera->lens.height == draft->usual->shape.height;
    if (!camera->calibrated)
        guess_focal_length(loader, camera, draft);
    return true;
}

static void mount_first(Loader *loader, Camera *camera, const Draft *draft) {
    const json_t *mount = json_object_get(draft->entry.json, "mount");
    camera->vehicle_from_camera = mount_from_json(mount);
    if (!(camera->mount_unknown = !mount))
        return;
    if (draft->logged.kind >= MOUNT_GUESSED) {
        camera->vehicle_from_camera = draft->logged.pose;
        camera->mount_unknown = draft->logged.kind == MOUNT_GUESSED;
        assume(&loader->problems, "mount", "By the transforms in %s, camera \"%s\" looks %.0f° from straight down%s.",
               draft->example->path, camera->name, acos(clamp(draft->logged.pose.rotation.m[2][2], -1, 1)) / DEGREE,
               camera->mount_unknown ? "; that is only a first guess, as its frame is not named an optical one" : "");
        return;
    }
    camera->vehicle_from_camera.rotation = rotation_from_angles((Angles){.yaw = 90 * DEGREE});
    assume(&loader->problems, "mount",
           "Camera \"%s\" has no mount, so the first guess is that it looks down with the top of the image forward.",
           camera->name);
}

static Pose calibrated_pair(Loader *loader, const Draft *first, const Draft *second) {
    Pose first_from_second =
        pose_compose(first->calibrated.camera_from_rig, pose_inverse(second->calibrated.camera_from_rig));
    double baseline = vec3_length(first_from_second.position);
    const char *path = second->calibration_file->path;
    if (baseline >= SHORTEST_IN_MILLIMETRES) {
        first_from_second.position = vec3_scale(first_from_second.position, 1e-3);
        assume(&loader->problems, "calibration", "The baseline of %.4g in %s is in millimetres.", baseline, path);
    } else if (baseline > LONGEST_BASELINE) {
        refuse(&loader->problems, "baseline_unit",
               "%s: the baseline of %.4g is in no clear unit; write the translation "
               "in metres, or give both cameras their \"mount\"",
               path, baseline);
    }
    return first_from_second;
}

/* Beside its platform's first camera. Where nothing says more, it starts out as that one. */
static void mount_beside(Loader *loader, const Draft *drafts, int first, int index) {
    Camera *camera = &loader->dive->cameras[index], *lead = &loader->dive->cameras[first];
    const json_t *mount = json_object_get(drafts[index].entry.json, "mount");
    camera->vehicle_from_camera = mount ? mount_from_json(mount) : lead->vehicle_from_camera;
    camera->mount_unknown = !mount;
    if (!mount && drafts[first].placed && drafts[index].placed) {
        Pose first_from_camera = calibrated_pair(loader, &drafts[first], &drafts[index]);
        if (vec3_length(first_from_camera.position) >= SHORTEST_BASELINE) {
            camera->vehicle_from_camera = pose_compose(lead->vehicle_from_camera, first_from_camera);
            camera->mount_unknown = lead->mount_unknown;
            return;
        }
    }
    if (!mount && drafts[first].logged.kind >= MOUNT_GUESSED && drafts[index].logged.kind >= MOUNT_GUESSED) {
        camera->vehicle_from_camera =
            pose_compose(lead->vehicle_from_camera, pose_between(drafts[first].logged.pose, drafts[index].logged.pose));
        camera->mount_unknown = lead->mount_unknown || drafts[index].logged.kind == MOUNT_GUESSED;
    }
    if (loader->camera_entries[index] == loader->camera_entries[first]) {
        /* The same camera with another lens. If its picture was turned, nothing says which way. */
        camera->mount_unknown =
            lead->mount_unknown || (camera->lens.width > camera->lens.height) != (lead->lens.width > lead->lens.height);
    } else if (vec3_distance(lead->vehicle_from_camera.position, camera->vehicle_from_camera.position) <
               SHORTEST_BASELINE) {
        assume(
            &loader->problems, "mount",
            "Nothing says where camera \"%s\" is beside camera \"%s\", so the pair gives no scale. For that, add the "
            "rig's calibration file, or give both cameras their \"mount\".",
            camera->name, lead->name);
    }
}

/* The rest of a dive stands without it. Each of its frames fails as an image does that cannot be read. */
static void note_unreadable_camera(Loader *loader, int index) {
    Dive *dive = loader->dive;
    Camera *camera = &dive->cameras[index];
    findings_add(loader->problems.findings, "stereo_unused", SEVERITY_WARNING,
                 "No image of camera \"%s\" can be read, so it was not used.", camera->name);
    camera->lens = dive->cameras[0].lens;
    camera->calibrated = false;
    dive->camera_count -= index == dive->camera_count - 1 && camera->platform == dive->cameras[index - 1].platform;
}

/* Cameras of 10, 12 or 14 bits fill only the low end of 16. A few frames show how much, for all of them alike, and
 * whether a grey picture is a Bayer mosaic. */
static void examine_samples(Loader *loader, int camera, const Draft *draft) {
    enum { EIGHT_BIT_IMAGES = 3 };
    Dive *dive = loader->dive;
    size_t votes[BAYER_PATTERNS] = {0}, samples = draft->usual->shape.deep ? DECODED_IMAGES : EIGHT_BIT_IMAGES;
    for (size_t sample = 0; sample < samples && !problems_halt(&loader->problems); sample++) {
        Window file = window_on(dive->source, frame_file(dive, sampled_frame(dive, camera, sample, samples), camera),
                                MAX_IMAGE_BYTES);
        RawLayout layout;
        Error error = {0};
        if (file.file && image_examine(&file, &layout, &error)) {
            votes[layout.bayer]++;
            while (draft->usual->shape.deep && dive->white < layout.white)
                dive->white = dive->white ? dive->white << 2 | 3 : UINT8_MAX;
        } else if (error.kind == ERROR_SYSTEM) {
            refuse_for(&loader->problems, "image_unreadable", &error);
        }
        window_free(&file);
    }
    const char *stated = text_at(draft->entry.json, "bayer");
    for (BayerPattern pattern = 0; pattern < BAYER_PATTERNS; pattern++)
        if (stated ? strcmp(stated, BAYER_NAMES[pattern]) == 0 : votes[pattern] > votes[dive->bayer[camera]])
            dive->bayer[camera] = pattern;
    if (!stated && dive->bayer[camera])
        assume(&loader->problems, "bayer",
               "The grey images of camera \"%s\" are a Bayer mosaic, taken as \"%s\" so that red is dimmer than blue. "
               "If the two come out swapped, give the camera \"bayer\": \"%s\".",
               dive->cameras[camera].name, BAYER_NAMES[dive->bayer[camera]],
               BAYER_NAMES[BAYER_PATTERNS - dive->bayer[camera]]);
}

void load_cameras(Loader *loader) {
    Dive *dive = loader->dive;
    Draft drafts[MAX_CAMERAS] = {0};
    size_t refusals = loader->problems.refusals;
    for (int c = 0; c < dive->camera_count; c++) {
        drafts[c].entry = camera_entry(loader, c);
        if (load_lens(loader, c, &drafts[c]) && (drafts[c].usual->shape.deep || drafts[c].usual->shape.grey_lossless))
            examine_samples(loader, c, &drafts[c]);
    }
    if (dive->white && dive->white < UINT16_MAX)
        assume(&loader->problems, "bit_depth", "The 16-bit images hold values up to %u, which is taken as white.",
               dive->white);
    bool sound = drafts[0].usual && loader->problems.refusals == refusals;
    for (int c = 0, first = 0; c < dive->camera_count; c++) {
        first = dive->cameras[c].platform == dive->cameras[first].platform ? first : c;
        if (c == first)
            mount_first(loader, &dive->cameras[c], &drafts[c]);
        else if (sound && !drafts[c].entry.faulty)
            mount_beside(loader, drafts, first, c);
        if (c > 0 && sound && refusals == 0 && !drafts[c].usual)
            note_unreadable_camera(loader, c);
    }
}
