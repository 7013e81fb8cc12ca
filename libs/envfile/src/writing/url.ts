/** For any part of a URL: only letters, digits and `-._~` stay as they are. */
export function quoteForUrl(value: string): string {
  return encodeURIComponent(value).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
