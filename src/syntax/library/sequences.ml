(* Arrays that are never written, and finite sequences, as lists. *)

module Array = struct
  type 'a t = 'a array

  let of_list xs = Array_ xs
  let to_list (Array_ xs) = xs
  let length a = List.length (to_list a)
  let get a i = List.nth (to_list a) i
  let unsafe_get a i = get a i
  let init n f = Array_ (List.init n f)
  let make n x = init n (fun _ -> x)
  let make_matrix rows columns x = init rows (fun _ -> make columns x)
  let copy (a : 'a array) = a
  let append a b = Array_ (to_list a @ to_list b)
  let concat arrays = Array_ (List.concat_map to_list arrays)

  let sub a start count =
    if start < 0 || count < 0 || start + count > length a then invalid_arg "Array.sub"
    else Array_ (List.take_helper count (List.drop_helper start (to_list a)))

  let map f a = Array_ (List.map f (to_list a))
  let mapi f a = Array_ (List.mapi f (to_list a))
  let iter f a = List.iter f (to_list a)
  let iteri f a = List.iteri f (to_list a)
  let fold_left f acc a = List.fold_left f acc (to_list a)
  let fold_right f a acc = List.fold_right f (to_list a) acc
  let fold_left_map f acc a = let last, ys = List.fold_left_map f acc (to_list a) in (last, Array_ ys)
  let for_all p a = List.for_all p (to_list a)
  let exists p a = List.exists p (to_list a)
  let mem x a = List.mem x (to_list a)
  let find_opt p a = List.find_opt p (to_list a)
  let find_map f a = List.find_map f (to_list a)
  let find_index p a = List.find_index p (to_list a)
  let find_mapi f a = List.find_mapi f (to_list a)
  let same_length_helper message a b = if length a <> length b then invalid_arg message

  let map2 f a b =
    same_length_helper "Array.map2: arrays must have the same length" a b;
    Array_ (List.map2 f (to_list a) (to_list b))

  let for_all2 p a b = same_length_helper "Array.for_all2" a b; List.for_all2 p (to_list a) (to_list b)
  let exists2 p a b = same_length_helper "Array.exists2" a b; List.exists2 p (to_list a) (to_list b)
  let combine a b = same_length_helper "Array.combine" a b; Array_ (List.combine (to_list a) (to_list b))
  let split a = (map fst a, map snd a)
  let to_seq a = List.to_seq (to_list a)
  let to_seqi a = List.to_seq (List.mapi (fun i x -> (i, x)) (to_list a))
  let of_seq s = Array_ (List.of_seq s)
end

module Seq = struct
  include Seq

  let equal_helper a b = List.of_seq a = List.of_seq b
  let empty = Seq_ []
  let return x = Seq_ [x]
  let cons x s = Seq_ (x :: List.of_seq s)
  let append a b = Seq_ (List.of_seq a @ List.of_seq b)
  let init n f = if n < 0 then invalid_arg "Seq.init" else Seq_ (List.init n f)
  let rec unfold_helper f seed = match f seed with None -> [] | Some (x, next) -> x :: unfold_helper f next

  (* OCaml may use only the start of an endless sequence. The count keeps the evaluator from taking
     one that repeats for a loop. *)
  let rec counted_helper count f seed =
    match f seed with None -> [] | Some (x, next) -> x :: counted_helper (count + 1) f next

  let unfold f seed = Seq_ (unfold_helper f seed)
  let unfold_faster f seed = Seq_ (counted_helper 0 f seed)
  let map f s = Seq_ (List.map f (List.of_seq s))
  let mapi f s = Seq_ (List.mapi f (List.of_seq s))
  let filter p s = Seq_ (List.filter p (List.of_seq s))
  let filter_map f s = Seq_ (List.filter_map f (List.of_seq s))
  let flat_map f s = Seq_ (List.concat_map (fun x -> List.of_seq (f x)) (List.of_seq s))
  let concat_map f s = flat_map f s
  let concat s = flat_map (fun inner -> inner) s
  let fold_left f acc s = List.fold_left f acc (List.of_seq s)
  let iter f s = List.iter f (List.of_seq s)
  let length s = List.length (List.of_seq s)
  let is_empty s = List.is_empty (List.of_seq s)
  let uncons s = match List.of_seq s with [] -> None | x :: rest -> Some (x, Seq_ rest)
  let for_all p s = List.for_all p (List.of_seq s)
  let exists p s = List.exists p (List.of_seq s)
  let find p s = List.find_opt p (List.of_seq s)
  let find_map f s = List.find_map f (List.of_seq s)
  let take n s = if n < 0 then invalid_arg "Seq.take" else Seq_ (List.take_helper n (List.of_seq s))
  let drop n s = if n < 0 then invalid_arg "Seq.drop" else Seq_ (List.drop_helper n (List.of_seq s))
  let take_while p s = Seq_ (List.take_while p (List.of_seq s))
  let drop_while p s = Seq_ (List.drop_while p (List.of_seq s))

  let rec zip_helper xs ys =
    match (xs, ys) with x :: xt, y :: yt -> (x, y) :: zip_helper xt yt | _ -> []

  let zip a b = Seq_ (zip_helper (List.of_seq a) (List.of_seq b))
  let map2 f a b = map (fun (x, y) -> f x y) (zip a b)
end
