export { channelOf, deviceOf, matcher } from "../protocol/name-parts.js";
