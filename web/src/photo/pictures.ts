// A dive's photographs as a browser can show them.
import { encodePath, request } from '../api/http';
import { resultUrl } from '../api/results';
import { diveFileUrl } from '../api/service';

const TIFF = /\.tiff?$/i;
/** A path that runs on past a video or a bag names one of its frames, and is no file of the dive's. */
const FRAME = /\.(mp4|mov|mkv|avi|m4v|mts|m2ts|ts|webm|mpg|mpeg|mxf|bag|db3|mcap)\/\d+\.jpg$/i;
const KEPT = 24;

export interface Source {
  dive: string;
  job?: string;
  /** What a result of several dives puts before the paths of this one. */
  prefix?: string;
}

const converted = new Map<string, Promise<string>>();

export function isFrameOfFile(image: string): boolean {
  return FRAME.test(image);
}

/** A frame is kept by the job that took it out. */
export function originalUrl({ dive, job, prefix = '' }: Source, image: string): string {
  return isFrameOfFile(image) && job
    ? resultUrl(job, `frames/${image}`)
    : diveFileUrl(dive, image.slice(prefix.length));
}

async function convert(dive: string, image: string): Promise<string> {
  const [{ tiffAsPicture }, reply] = await Promise.all([
    import('./tiff'),
    request(`/dives/${dive}/files/${encodePath(image)}`),
  ]);
  return URL.createObjectURL(await tiffAsPicture(await reply.arrayBuffer()));
}

/** The address of the photograph at full size. */
export function pictureUrl(source: Source, image: string): Promise<string> {
  const address = originalUrl(source, image);
  if (isFrameOfFile(image) && !source.job) return Promise.reject(new Error('No job has taken this frame out yet.'));
  if (!TIFF.test(image)) return Promise.resolve(address);
  const url = converted.get(address) ?? convert(source.dive, image.slice(source.prefix?.length));
  converted.delete(address);
  converted.set(address, url);
  url.catch(() => converted.delete(address));
  const [oldest] = converted;
  if (oldest && converted.size > KEPT) {
    converted.delete(oldest[0]);
    oldest[1].then(
      (old) => URL.revokeObjectURL(old),
      () => undefined,
    );
  }
  return url;
}
